#pragma once

#include <optional>
#include <string>

#include "node/daemon/node_config.h"
#include "node/daemon/node_folder.h"
#include "node/daemon/notices.h"
#include "node/daemon/shared_entries.h"
#include "node/input/row_features.h"
#include "node/model/workspace.h"
#include "node/privacy/audit_trail.h"
#include "node/privacy/gatekeeper.h"
#include "node/upkeep/own_row_places.h"

namespace fedmc::node {

// What a node keeps from one connection to the next.
struct Participant {
  const NodeConfig& config;
  std::optional<Identity> identity;
  NodeFolder folder;
  std::optional<AuditTrail> audit;
  Gatekeeper gatekeeper;
  Table table;
  std::string instance;  // as in Hello
  std::string data_digest;
  Notices notices{config, folder.events()};
  std::optional<RowFeatures> features = std::nullopt;  // they never leave the node

  // In a series: the run that the folder and the data are for.
  std::string only_run = {};
  bool only_private = false;
  // Whether the table is the last good one, standing in for the file; or whether that could.
  bool stands_in = false;
  bool has_stand_in = false;
  // What the job found wrong with the file, if the stand-in is to take its place.
  std::string data_fault = {};
  // Whether the center has heard, or has said, that this node's part is over.
  bool has_taken_leave = false;
  bool hides_outcome = false;        // whether it has heard Saved whatever came of the model
  bool asks_for_cold_start = false;  // as in Ready
  std::optional<bool> started_cold = std::nullopt;  // as in Finish, once that has come

  // Of the job in hand.
  std::string run_id = {};
  std::string job_digest = {};
  std::string catalogue_digest = {};
  std::optional<v1::Privacy> privacy = std::nullopt;
  std::optional<Table> encoded = std::nullopt;  // if the codebook has the fit see other numbers
  std::optional<Workspace> work = std::nullopt;
  SharedEntries shared_entries = {};
  OwnRowPlaces own_rows = {};
  // Whether the catalogue is said to be agreed, with no proof. The node then only takes a model.
  bool doubts_rows = false;
  std::optional<bool> local_stage = std::nullopt;  // as in CenterMessage, unless the config says
  bool has_peers = true;
  uint64_t skipped_entries = 0;
  bool was_private = false;  // whether any job of this process was
  int round = 0;
  uint32_t chosen_round = 0;   // as in Finish
  bool rank_limited = false;   // the same
  bool transformable = false;  // whether the table has passed CheckTransform
  bool rankable = false;       // as HasInteractions

  Table& fitted() { return encoded ? *encoded : table; }
  // That which the sums are of.
  Workspace& summed() {
    return shared_entries.work() != nullptr ? *shared_entries.work() : work.value();
  }
  size_t CatalogueRows() const { return table.row_ids.size() - own_rows.size(); }
};

}  // namespace fedmc::node
