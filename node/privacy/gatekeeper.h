#pragma once

#include <optional>
#include <string>

#include "common/sums/exchange.h"
#include "fedmc/v1/center.pb.h"
#include "node/privacy/policy.h"

namespace fedmc {

// Why a node will not go on. Only the rule is told to the center.
struct Objection {
  v1::Refusal::Rule rule;
  std::string explanation;
};

// Holds the center to the node's policy: in what it announces, and in each thing that it asks.
class Gatekeeper {
 public:
  // `answered` requests count against the policy already.
  Gatekeeper(const Policy& policy, int answered) : policy_(policy), answered_(answered) {}

  std::optional<Objection> CheckJob(const v1::Job& job) const;
  std::optional<Objection> CheckCohort(size_t nodes, const v1::Job& job) const;
  // Counts the request if there is no objection.
  std::optional<Objection> Admit(const Request& request);

 private:
  Policy policy_;
  int answered_;
};

}  // namespace fedmc
