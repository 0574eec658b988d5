// A node's model, solved again for today's entries with the shared part that it has.
#pragma once

#include <nlohmann/json.hpp>
#include <optional>

#include "node/local/learning/stage_task.h"
#include "node/model/family.h"

namespace fedmc::node {

// What a node's finished run or refresh has left.
struct EarlierFit {
  Model model;
  std::optional<Model> blind;
  std::shared_ptr<const LocalStage> stage;
  // When its entries end, if the stage has a trend of the peers.
  std::optional<double> present;

  static StatusOr<EarlierFit> Load(const Path& folder);
};

// The row ids of `table` that `model` lacks, with times spelt as every node spells them.
StatusOr<Ids> NewRowsOf(const Table& table, const Model& model);

struct Refitted {
  Model model;
  std::optional<Model> blind;
  Json errors;  // on the held-out entries, as Family::Review gives them; or null
  std::vector<Finding> findings;
  std::optional<Table> encoded;  // if the codebook has the fit see other numbers
  // What the earlier stage knew of the rows, under their new numbers.
  RowDescriptions descriptions;
  PeersTrend trend;
};

// `new_rows` become rows of the node's own, and `table` adopts the rows that the model then has.
StatusOr<Refitted> RefitTo(Table& table, const EarlierFit& earlier, const Ids& new_rows,
                           const std::string& run_id, int threads);

}  // namespace fedmc::node
