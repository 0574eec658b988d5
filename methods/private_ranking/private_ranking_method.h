#pragma once

#include "methods/ranking/ranking_method.h"

namespace fedmc::methods {

// --task ranking --epsilon: a ranking model from noisy sums alone.
class PrivateRankingMethod : public RankingMethod {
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
