#include "node/privacy/policy.h"

#include <climits>

namespace fedmc {

Options PolicyKeys(Policy* policy) {
  return {
      SwitchOption("policy.require-masking",
                   "Refuse a job without secure aggregation (default true)",
                   &policy->require_masking),
      IntegerOption("policy.min-peers", "K", "Fewest other nodes in a masked total (default 1)", 1,
                    kMaxNodes, &policy->min_peers),
      IntegerOption("policy.max-rounds", "N", "Most requests to answer (default 10000)", 1, INT_MAX,
                    &policy->max_rounds),
      IntegerOption("policy.max-rank", "R", "Highest rank to compute (default 256)", 1, kMaxRank,
                    &policy->max_rank),
      SwitchOption("policy.allow-sample-split", "Accept --sample-split (default false)",
                   &policy->allow_sample_split),
  };
}

}  // namespace fedmc
