#pragma once

#include "methods/values/values_method.h"

namespace fedmc::methods {

// A fit of values whose rows may be times. If the values follow them, a fit in time starts from the
// search's choice, and takes its place if it does better.
class TimedMethod : public ValuesMethod {
 public:
  bool Takes(const JobOptions& job, const Snapshot& state) const override;
  std::vector<Feature> Needs(const JobOptions& job) const override;
  Status Run(const JobOptions& job, Federation& federation, Snapshot& state) const override;
  Estimate FinalEstimate(const JobOptions& job, const Snapshot& state) const override;
  SharedModel FinalModel(const Federation& federation, const Snapshot& state) const override;
  Status Summarise(const FinishedFit& fit, Json& summary) const override;
  void Announce(const FinishedFit& fit) const override;
  bool Wrote(const LoggedRun& log) const override;
  Judgement Judge(const LoggedRun& log) const override;
  std::vector<Stretch> Outlook(const JobOptions& job, const Snapshot& state,
                               int round) const override;
};

}  // namespace fedmc::methods
