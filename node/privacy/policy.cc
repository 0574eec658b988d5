#include "node/privacy/policy.h"

#include <climits>

#include "common/base/node_names.h"
#include "common/base/text.h"

namespace fedmc::node {

Options PolicyKeys(Policy* policy) {
  return {
      SwitchOption("policy.require-masking",
                   "Refuse a job without secure aggregation (default true)",
                   &policy->require_masking),
      IntegerOption("policy.min-peers", "K",
                    "Minimum number of other nodes in a masked total (default 1)", 1, kMaxNodes,
                    &policy->min_peers),
      IntegerOption(
          "policy.max-rounds", "N",
          "Maximum number of requests to answer, over all the runs of a series (default 10000)", 1,
          INT_MAX, &policy->max_rounds),
      IntegerOption("policy.max-rank", "R", "Highest rank to compute (default 256)", 1, kMaxRank,
                    &policy->max_rank),
      SwitchOption("policy.allow-sample-split", "Accept --sample-split (default false)",
                   &policy->allow_sample_split),
      SwitchOption("policy.allow-mixtures",
                   "Send the sums of a table's mixtures; if false, the run has factors alone "
                   "(default true)",
                   &policy->allow_mixtures),
      IntegerOption("policy.min-row-columns", "K",
                    "Withhold each row that has entries in fewer than K columns of the federation "
                    "(default 1)",
                    1, kMaxIds, &policy->min_row_columns),
      SwitchOption("policy.hold-changes",
                   "In a series, share the changes to a row only once min_row_columns columns have "
                   "changed it (default false)",
                   &policy->hold_changes),
      IntegerOption("policy.columns-per-factor", "N",
                    "Allow a rank above 8 only with this many columns for each factor (default 1)",
                    1, kMaxIds, &policy->rank_limit.of_values),
      IntegerOption("policy.list-columns-per-factor", "N", "The same for ranking (default 1)", 1,
                    kMaxIds, &policy->rank_limit.of_lists),
      {"policy.peers", "A,B", "The other nodes to expect; any difference draws a warning",
       [policy](const std::string& text) {
         policy->peers = SplitList(text);
         return OkStatus();
       }},
      SwitchOption("policy.require-peers",
                   "Refuse any total that lacks one of them (default false)",
                   &policy->require_peers),
      SwitchOption(
          "policy.exact-cohort",
          "Refuse any total that is not of exactly those nodes and this one (default false)",
          &policy->exact_cohort),
      SwitchOption("policy.allow-auto-rows",
                   "Take part in finding the row ids that two parties hold (default false)",
                   &policy->allow_auto_rows),
      SwitchOption("policy.require-auto-rows",
                   "Refuse a listed catalogue, by which a center can test guesses (default false)",
                   &policy->require_auto_rows),
      NumberOption("policy.max-epsilon", "E",
                   "Refuse jobs with no noise, and spend at most this over all runs (default none)",
                   kLeastEpsilon, kMostEpsilon, &policy->max_epsilon),
      NumberOption("policy.max-delta", "D",
                   "The delta at which max_epsilon is computed (default 1e-5)", kLeastDelta,
                   kMostDelta, &policy->max_delta),
      RangeOption("policy.value-range", "Refuse a private job with any other --value-range",
                  &policy->value_range),
  };
}

Status CheckPolicy(const Policy& policy) {
  if (policy.NeedsAllPeers() && !policy.peers) {
    return InputError("policy.{} needs policy.peers, the names of the other nodes",
                      policy.require_peers ? "require_peers" : "exact_cohort");
  }
  if (!policy.peers || policy.peers->empty()) return OkStatus();
  return WithContext(CheckNodeNames(*policy.peers), "policy.peers");
}

}  // namespace fedmc::node
