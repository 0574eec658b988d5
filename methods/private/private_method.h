#pragma once

#include "methods/values/values_method.h"

namespace fedmc::methods {

// --epsilon: a fit of values from noisy sums alone.
class PrivateMethod : public ValuesMethod {
 public:
  bool Takes(const JobOptions& job, const Snapshot& state) const override;
  std::vector<Feature> Needs(const JobOptions& job) const override;
  Status Run(const JobOptions& job, Federation& federation, Snapshot& state) const override;
  Estimate FinalEstimate(const JobOptions& job, const Snapshot& state) const override;
  Status Summarise(const FinishedFit& fit, Json& summary) const override;
  void Announce(const FinishedFit& fit) const override;
  bool Wrote(const LoggedRun& log) const override;
  Judgement Judge(const LoggedRun& log) const override;
  std::vector<Stretch> Outlook(const JobOptions& job, const Snapshot& state,
                               int round) const override;
};

}  // namespace fedmc::methods
