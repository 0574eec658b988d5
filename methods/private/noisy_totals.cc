#include "methods/private/noisy_totals.h"

#include <algorithm>
#include <cmath>

#include "common/files/run_folder.h"
#include "common/privacy/accountant.h"
#include "common/privacy/ledger.h"

namespace fedmc::methods {

// A hair under, so that rounding cannot take the costs past it.
double WholeBudget(const JobOptions& job) {
  return BudgetOf(job.epsilon, job.Delta()) * (1 - 1e-9);
}

StatusOr<NoisyTotal> Spend(double share, Request request, const RoundNote& note,
                           const JobOptions& job, Federation& federation) {
  NoisyTerms& terms = *request.Fields().noisy;
  terms.multiplier = 1 / std::sqrt(share * WholeBudget(job));
  std::tie(terms.lowest, terms.highest) = job.ValueRange();
  ASSIGN_OR_RETURN(Sums sums, federation.Sum(request, note));
  const double deviation =
      terms.multiplier *
      std::sqrt(sums.nodes * NoiseShare(static_cast<size_t>(sums.nodes), job.secure_aggregation));
  const double rows_length = std::sqrt(1 - terms.statistics_share);
  const double statistics_length = std::sqrt(terms.statistics_share);
  for (double& cell : sums.rows.cells()) cell /= rows_length;
  for (double& cell : sums.moments.cells()) cell /= statistics_length;
  return NoisyTotal{std::move(sums.rows),
                    {sums.moments.cells().begin(), sums.moments.cells().end()},
                    deviation / rows_length,
                    deviation / statistics_length};
}

void WithholdByMass(const RowMasses& rows, double entries, Federation& federation, Census& census) {
  if (census.withholding.min_columns <= 1) return;
  for (uint32_t j = 0; j < census.rows(); ++j) {
    const double count = rows.masses[j] * entries;
    const bool rare = count < census.withholding.min_columns;
    if (rare) census.withholding.rows.push_back(j);
    (rare ? census.withheld_entries : census.entries) += count;
  }
  census.withheld_rows = static_cast<double>(census.withholding.rows.size());
  TellOfWithholding(federation, census, /*noisy=*/true);
}

Status SummariseSpending(const FinishedFit& fit, Json& summary) {
  ASSIGN_OR_RETURN(const Ledger ledger, Ledger::Open(fit.folder / kLedgerFile));
  summary["epsilon"] = std::min(ShownEpsilon(ledger.Cost(), fit.job.Delta()), fit.job.epsilon);
  summary["delta"] = fit.job.Delta();
  for (const Draw& draw : ledger.draws()) summary["noise_multipliers"].push_back(draw.multiplier);
  return OkStatus();
}

void AnnounceSpending(const FinishedFit& fit) {
  Info("each column has differential privacy, at epsilon {} and delta {}", fit.job.epsilon,
       fit.job.Delta());
  if (fit.result.stop_reason == StopReason::kBudget)
    Warn("a round had to be repeated with new noise, so the budget ran out before the last one");
}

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

}  // namespace fedmc::methods
