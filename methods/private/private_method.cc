#include "methods/private/private_method.h"

#include "methods/private/noisy_totals.h"
#include "methods/private/private_fit.h"
#include "methods/private/rules.h"
#include "methods/values/values_report.h"

namespace fedmc::methods {

bool PrivateMethod::Takes(const JobOptions& job, const Snapshot& /*state*/) const {
  return job.is_private();
}

std::vector<Feature> PrivateMethod::Needs(const JobOptions& /*job*/) const {
  return {Feature::kNoisySums};
}

Status PrivateMethod::Run(const JobOptions& job, Federation& federation, Snapshot& state) const {
  return FitPrivately(job, federation, state);
}

Estimate PrivateMethod::FinalEstimate(const JobOptions& job, const Snapshot& state) const {
  // A node refuses a private model with a ridge of 0, under which its own fit could overflow.
  return PaddedEstimate(job, state, /*offsets=*/true, /*plain_ridge=*/1);
}

Status PrivateMethod::Summarise(const FinishedFit& fit, Json& summary) const {
  SummariseValues(fit, summary);
  return SummariseSpending(fit, summary);
}

void PrivateMethod::Announce(const FinishedFit& fit) const { AnnounceSpending(fit); }

bool PrivateMethod::Wrote(const LoggedRun& log) const { return log.summary.contains("epsilon"); }

Judgement PrivateMethod::Judge(const LoggedRun& log) const {
  const auto train = log.Latest("train_rmse");
  return {.accuracy = train ? fmt::format("RMSE on the fitted entries is {:.5g}.", *train) : "",
          .privacy = DescribePrivacy(log),
          .benefit = JudgeBenefit(log, "with each entry left out in turn",
                                  "`fedmc gain` with --test FILE")};
}

std::vector<Stretch> PrivateMethod::Outlook(const JobOptions& /*job*/, const Snapshot& /*state*/,
                                            int round) const {
  constexpr double kPlannedRounds = 1 + kPrivateRules.offset_rounds + kPrivateRules.factor_rounds;
  return {{kPlannedRounds - round}};
}

}  // namespace fedmc::methods
