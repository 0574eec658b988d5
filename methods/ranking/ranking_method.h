#pragma once

#include "methods/seam/estimate.h"
#include "methods/seam/method.h"

namespace fedmc::methods {

// Lists: the loss of common/model/ranking.h, on the accelerated descent.
class RankingMethod : public Method {
 public:
  bool Takes(const JobOptions& job, const Snapshot& state) const override;
  std::vector<Feature> Needs(const JobOptions& job) const override;
  int HighestRank(const JobOptions& job) const override;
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

}  // namespace fedmc::methods
