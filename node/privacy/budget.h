// A node's own account of its privacy, over all the runs in its ledger.
#pragma once

#include "common/privacy/ledger.h"
#include "node/privacy/objection.h"
#include "node/privacy/policy.h"

namespace fedmc::node {

// Here `job` is private, and has passed the Gatekeeper.

// Whether all that the job may spend fits in what the policy has left.
std::optional<Objection> CheckBudget(const v1::Job& job, const Policy& policy,
                                     const Ledger& ledger);

// Whether one more sum keeps to what the job announced, and to the policy.
std::optional<Objection> CheckDraw(const v1::Job& job, double multiplier, const Policy& policy,
                                   const Ledger& ledger);

// For the node's log.
std::string DescribeSpending(const Policy& policy, const Ledger& ledger);

}  // namespace fedmc::node
