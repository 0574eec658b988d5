#pragma once

#include "methods/seam/estimate.h"
#include "methods/seam/method.h"

namespace fedmc::methods {

// The default: the squared error, on the accelerated descent. The other methods of values build on
// it.
class ValuesMethod : public Method {
 public:
  bool Takes(const JobOptions& job, const Snapshot& state) const override;
  Status Run(const JobOptions& job, Federation& federation, Snapshot& state) const override;
  void LeaveToTheNodes(Census& census) const override;
  Estimate FinalEstimate(const JobOptions& job, const Snapshot& state) const override;
  SharedModel FinalModel(const Federation& federation, const Snapshot& state) const override;
  std::string ObjectionAsGuide(const EarlierRun& run, const JobOptions& job) const override;
  Status Summarise(const FinishedFit& fit, Json& summary) const override;
  void Announce(const FinishedFit& fit) const override;
  bool Wrote(const LoggedRun& log) const override;
  Judgement Judge(const LoggedRun& log) const override;
  std::vector<Stretch> Outlook(const JobOptions& job, const Snapshot& state,
                               int round) const override;
};

// The estimate that a fit of values would end with, which has no rows if it has none yet.
const Estimate& StandingEstimate(const Snapshot& state);

// Factors that the ridge removed, or that the rounds did not reach, stay as zeros, so that a given
// rank is the model's rank. Without noise or --lambda, they get `plain_ridge`.
Estimate PaddedEstimate(const JobOptions& job, const Snapshot& state, bool offsets,
                        double plain_ridge);

}  // namespace fedmc::methods
