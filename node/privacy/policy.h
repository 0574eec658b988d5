#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/base/limits.h"
#include "common/options/option.h"
#include "common/privacy/accountant.h"
#include "common/privacy/rank_limit.h"

namespace fedmc::node {

// What a node agrees to. The center cannot override it.
struct Policy {
  bool require_masking = true;
  int min_peers = 1;  // other nodes in every masked total
  int max_rounds = 10'000;
  int max_rank = kMaxRank;
  // Small subsets bring a total close to single entries.
  bool allow_sample_split = false;
  // The moments of a table's clusters say more of its records than factors do.
  bool allow_mixtures = true;
  int min_row_columns = 0;  // 0 if it is not set, which withholds nothing
  // Whether, in a series, that number holds for the columns that have changed a row too.
  bool hold_changes = false;
  RankLimit rank_limit = {};
  // The other nodes that are expected, and whether a total must have them all.
  std::optional<std::vector<std::string>> peers = std::nullopt;
  bool require_peers = false;
  bool exact_cohort = false;  // the same, and that it has no others
  // Whether the center may learn the row ids that this node holds in common with another party.
  bool allow_auto_rows = false;
  bool require_auto_rows = false;
  // Over all runs. 0 for no limit, which also allows jobs with no noise.
  double max_epsilon = 0;
  double max_delta = kUsualDelta;
  // What a private job must be run for, so that a slip at the center does not waste the budget.
  std::optional<std::pair<double, double>> value_range = std::nullopt;

  bool NeedsAllPeers() const { return require_peers || exact_cohort; }
};

// The keys of the `policy` section of node.yaml.
Options PolicyKeys(Policy* policy);

// Rejects keys that mean nothing together.
Status CheckPolicy(const Policy& policy);

}  // namespace fedmc::node
