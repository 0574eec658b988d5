#include "methods/private_ranking/private_ranking_method.h"

#include "methods/private/noisy_totals.h"
#include "methods/private_ranking/noisy_subspace.h"
#include "methods/private_ranking/rules.h"
#include "methods/ranking/ranking_fit.h"

namespace fedmc::methods {

bool PrivateRankingMethod::Takes(const JobOptions& job, const Snapshot& /*state*/) const {
  return job.is_private() && job.ranks();
}

std::vector<Feature> PrivateRankingMethod::Needs(const JobOptions& /*job*/) const {
  return {Feature::kNoisySums, Feature::kRanking, Feature::kNoisyRanking};
}

Status PrivateRankingMethod::Run(const JobOptions& job, Federation& federation,
                                 Snapshot& state) const {
  return FindNoisySubspace(job, federation, state);
}

Estimate PrivateRankingMethod::FinalEstimate(const JobOptions& /*job*/,
                                             const Snapshot& state) const {
  if (state.estimate.unobserved > 0) return state.estimate;
  return BlankRanking(state.census.rows(), 1, /*ridge=*/1, kUsualUnobserved);
}

Status PrivateRankingMethod::Summarise(const FinishedFit& fit, Json& summary) const {
  RETURN_IF_ERROR(RankingMethod::Summarise(fit, summary));
  return SummariseSpending(fit, summary);
}

void PrivateRankingMethod::Announce(const FinishedFit& fit) const { AnnounceSpending(fit); }

bool PrivateRankingMethod::Wrote(const LoggedRun& log) const {
  return log.summary.contains("epsilon") && RankingMethod::Wrote(log);
}

Judgement PrivateRankingMethod::Judge(const LoggedRun& log) const {
  Judgement judgement = RankingMethod::Judge(log);
  judgement.privacy = DescribePrivacy(log);
  judgement.advice.clear();
  return judgement;
}

std::vector<Stretch> PrivateRankingMethod::Outlook(const JobOptions& /*job*/,
                                                   const Snapshot& /*state*/, int round) const {
  constexpr double kPlannedRounds = 1 + kPrivateRankingRules.power_rounds;
  return {{kPlannedRounds - round}};
}

}  // namespace fedmc::methods
