#include "methods/private/private_method.h"

#include <algorithm>

#include "common/files/run_folder.h"
#include "common/privacy/accountant.h"
#include "common/privacy/ledger.h"
#include "methods/private/private_fit.h"
#include "methods/values/values_report.h"

namespace fedmc::methods {
namespace {

std::string DescribePrivacy(const LoggedRun& log) {
  const Json& summary = log.summary;
  const auto epsilon = NumberAt(summary, "epsilon");
  if (!epsilon) return "";
  const auto total = NumberAt(summary, "total_epsilon");
  return fmt::format(
      "Each column has differential privacy, at epsilon {} and delta {}. {}", *epsilon,
      NumberAt(summary, "delta").value_or(0),
      total
          ? fmt::format("Over all its runs, this node has spent epsilon {}.", *total)
          : "No error was sent; a node measures it with `fedmc evaluate` or `fedmc gain --test`.");
}

}  // namespace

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
  ASSIGN_OR_RETURN(const Ledger ledger, Ledger::Open(fit.folder / kLedgerFile));
  summary["epsilon"] = std::min(ShownEpsilon(ledger.Cost(), fit.job.Delta()), fit.job.epsilon);
  summary["delta"] = fit.job.Delta();
  for (const Draw& draw : ledger.draws()) summary["noise_multipliers"].push_back(draw.multiplier);
  return OkStatus();
}

void PrivateMethod::Announce(const FinishedFit& fit) const {
  Info("each column has differential privacy, at epsilon {} and delta {}", fit.job.epsilon,
       fit.job.Delta());
  if (fit.result.stop_reason == StopReason::kBudget)
    Warn("a round had to be repeated with new noise, so the budget ran out before the last one");
}

bool PrivateMethod::Wrote(const LoggedRun& log) const { return log.summary.contains("epsilon"); }

Judgement PrivateMethod::Judge(const LoggedRun& log) const {
  const auto train = log.Latest("train_rmse");
  return {.accuracy = train ? fmt::format("RMSE on the fitted entries is {:.5g}.", *train) : "",
          .privacy = DescribePrivacy(log),
          .benefit = JudgeBenefit(log, "with each entry left out in turn",
                                  "`fedmc gain` with --test FILE")};
}

}  // namespace fedmc::methods
