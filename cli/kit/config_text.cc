#include "cli/kit/config_text.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/base/version.h"
#include "node/privacy/policy.h"

namespace fedmc::cli {
namespace {

std::string PeersLine(const std::string& name, std::vector<std::string> nodes) {
  std::erase(nodes, name);
  return nodes.empty() ? "peers: []" : fmt::format("peers: [\"{}\"]", Join(nodes, "\", \""));
}

}  // namespace

std::string CenterConfigText(const std::string& listen, const std::vector<std::string>& nodes,
                             const std::string& rows) {
  return fmt::format(
      R"(# Each key is also a flag of fedmc-center, with - for _. Paths start from this file's folder.
format_version: {}
listen: "{}"
nodes: ["{}"]
rows: {}
ca_certificate: ca.crt
certificate: center.crt
private_key: center.key

# Job options go here too. These are the defaults:
# method: accelerated
# rank: auto
# lambda: auto
# round_timeout: 900
# join_timeout: 3600

# A run needs every node, unless this lets it go on without those that are away or cannot take part:
# min_nodes: {}
)",
      kConfigFormat.version, listen, Join(nodes, "\", \""), rows,
      nodes.size() > 2 ? nodes.size() - 1 : nodes.size());
}

std::string NodeConfigText(const std::string& name, const Membership& federation,
                           bool has_codebook) {
  const node::Policy defaults;
  const size_t cohort = federation.nodes.size();
  const size_t min_peers = std::max<size_t>(federation.fixed ? cohort - 1 : cohort / 2, 1);
  return fmt::format(
      R"(# Keys outside `policy` are also flags of fedmc-node, with - for _. Paths start from this
# file's folder.
format_version: {}
name: "{}"
center: "{}"
ca_certificate: ca.crt
certificate: node.crt
private_key: node.key
{}
# What this node agrees to. The center cannot override it.
policy:
  require_masking: {}
  min_peers: {}  # other nodes in every total
  max_rounds: {}
  max_rank: {}
  allow_sample_split: false
  min_row_columns: {}  # a row with entries in fewer columns of the federation is never shared
  hold_changes: true  # nor, in a series, a row's changes until that many columns have some
  columns_per_factor: {}  # limits a rank above 8, so that U remembers little of one column
  list_columns_per_factor: {}  # the same for ranking
  {}
  require_peers: {}  # true: no total without every one of them{}{}
  # max_epsilon: 3  # only jobs with differential privacy, and at most this over all of them
  # value_range: [1, 5]  # and only if they are for this range
)",
      kConfigFormat.version, name, federation.center,
      has_codebook
          ? "codebook: codebook.csv\ntranspose: true  # each line of the data is a record\n"
          : "",
      cohort > 1, min_peers, defaults.max_rounds, defaults.max_rank, kKitRowColumns,
      kKitRankLimit.of_values, kKitRankLimit.of_lists, PeersLine(name, federation.nodes),
      federation.fixed,
      federation.fixed ? "\n  exact_cohort: true  # and none with any other node" : "",
      federation.agrees_rows
          ? "\n  allow_auto_rows: true  # the center learns the ids that this "
            "party and another hold\n  require_auto_rows: true  # and cannot ask after any others"
          : "");
}

Status AddToCenterConfig(const Path& path, const std::string& name) {
  std::string text = ReadFile(path).value_or("");
  const size_t close = text.find(']', text.find("\nnodes: ["));
  if (close == std::string::npos) {
    Warn("{} has no `nodes: [...]` line to extend; add {} to the center's nodes yourself",
         path.string(), name);
    return OkStatus();
  }
  return WriteFile(path, text.insert(close, fmt::format(", \"{}\"", name)));
}

}  // namespace fedmc::cli
