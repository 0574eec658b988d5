#pragma once

#include <optional>
#include <string>

#include "common/base/process.h"
#include "common/files/file.h"
#include "common/options/service_options.h"
#include "common/tls/identity.h"
#include "node/input/input_options.h"
#include "node/privacy/policy.h"

namespace fedmc::node {

struct NodeConfig {
  std::string config_file;
  std::string name;
  std::string party;  // empty: its name
  std::string center;
  std::string address_file;
  std::string data;
  std::string data_command;
  std::string forgotten;
  std::string row_features;
  std::string out;
  std::string entries_out;  // empty: in `out`
  std::string audit;
  std::string ledger;
  std::string accept_change;
  std::string local = "auto";
  int threads = 0;  // 0: every core
  double connect_timeout = 3600;
  double data_timeout = 3600;
  double refresh_every = 0;  // 0: never
  bool stay = false;
  bool check_model = true;
  bool use_proxy = false;
  bool allow_unmasked = false;
  bool skip_unknown_rows = false;
  bool quiet = false;
  bool compare_with_peers = true;
  bool warn_of_few_columns = true;
  ConnectionOptions connection;
  ServiceOptions service;
  InputOptions input;
  Policy policy;

  int Threads() const { return threads > 0 ? threads : AvailableCores(); }
  // For messages.
  std::string DataName() const;
};

// Every flag and key of node.yaml.
Options NodeFlags(NodeConfig* config);

// Sets `center` from `address_file`, if there is one. On a pipe, it waits for the writer to close.
Status ReadCenterAddress(NodeConfig& config);

Status CheckNodeConfig(const NodeConfig& config);
// The part of that which concerns where the entries come from.
Status CheckDataSource(const NodeConfig& config);

// `ledger`, or else beside the config file, or else in the output folder.
Path LedgerPath(const NodeConfig& config);

// Checks what it takes to reach the center, and loads the node's certificate.
StatusOr<std::optional<Identity>> LoadNodeIdentity(const NodeConfig& config);

}  // namespace fedmc::node
