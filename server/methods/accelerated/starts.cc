#include "server/methods/accelerated/starts.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "server/descent/descent.h"
#include "server/methods/accelerated/factor_growth.h"
#include "server/methods/accelerated/rules.h"
#include "server/methods/accelerated/timed_start.h"
#include "server/methods/accelerated/units.h"
#include "server/time/seasons.h"

namespace fedmc {
namespace {

Status FitOffsets(const JobOptions& job, Federation& federation, const Census& census,
                  Estimate& estimate) {
  estimate = BlankEstimate(census.rows(), !job.no_biases);
  estimate.SetPlainRidge(*job.lambda);
  if (!estimate.offsets) return OkStatus();
  Point point{estimate.u};
  const Status status =
      Descend(federation, SquaredError(census, {{}, census.counts}, estimate),
              {"offsets", *job.lambda, kRules.start_offset_rounds, job.tolerance, 1}, point);
  estimate.u = std::move(point.u);
  return status;
}

// The share of the entries that are in rows which `estimate` knows something of.
double Coverage(const Census& census, const Estimate& estimate) {
  double covered = 0;
  for (size_t j = 0; j < census.rows(); ++j) {
    const std::span<const double> row = estimate.u.row(j);
    if (std::any_of(row.begin(), row.end(), [](double cell) { return cell != 0; }))
      covered += census.counts[j];
  }
  return covered / census.entries;
}

}  // namespace

Status StartSpectrally(const JobOptions& job, Federation& federation, const Census& census,
                       Estimate& estimate) {
  if (estimate.u.rows() == 0) RETURN_IF_ERROR(FitOffsets(job, federation, census, estimate));
  const size_t count = census.FeasibleRank(job.highest_rank()) - estimate.rank();
  if (count == 0) return OkStatus();

  // Without these weights the singular vectors would favour the rows that are seen most.
  const double lambda = *job.lambda;
  std::vector<double> weights;
  for (const double entries : census.counts) {
    weights.push_back(
        entries > 0 ? std::sqrt(census.columns / (entries + kRules.start_tempering * lambda)) : 0);
  }
  PowerProblem problem = ResidualProbe(job, census, {{}, census.counts}, estimate, 1, count);
  problem.note = {"start", lambda};
  problem.row_weights = weights;
  problem.residuals.precision.summed = kRules.start_digits;
  Spectrum spectrum;
  RETURN_IF_ERROR(FindSpectrum(federation, std::move(problem), spectrum));

  // Scaled as if U and B were balanced.
  Matrix& factors = spectrum.vectors;
  ScaleRows(weights, factors);
  const double cells = static_cast<double>(census.rows()) * census.columns;
  const double wanted = std::pow(kRules.start_variance * cells * static_cast<double>(count), 0.25);
  ScaleColumns(std::vector(count, wanted / std::max(Norm(factors), 1e-100)), factors);
  estimate.AddFactors(factors, std::vector(count, lambda), {});
  return OkStatus();
}

std::string ObjectionToWarmStart(const JobOptions& job, const Federation& federation,
                                 const Snapshot& state) {
  const Estimate& earlier = state.estimate;
  const Census& census = state.census;
  const bool ordered = census.treatment.ordered;
  if (!job.tunes() && !ordered) return "";
  if (state.warm.ordered != ordered)
    return ordered ? "it did not use the order of the rows" : "it used the order of the rows";
  if (earlier.series.timed && job.period &&
      (earlier.series.seasons.empty() ||
       RowsInASeason(census.times, earlier.series.seasons[0]) != static_cast<size_t>(*job.period)))
    return "it had another --period";
  const auto has_run_away = [](double cell) { return !(std::abs(cell) < kRules.runaway_factor); };
  if (earlier.series.timed && std::ranges::any_of(earlier.u.cells(), has_run_away))
    return "its factors have grown out of scale";
  if (!state.warm.objection.empty()) return state.warm.objection;
  if (state.warm.units != census.treatment.units) {
    return fmt::format("it had --scale {}, and this one has --scale {}", NameOf(state.warm.units),
                       NameOf(census.treatment.units));
  }
  if (earlier.weighted != Side::kNone && !earlier.series.timed &&
      !MayScale(job, federation, earlier.weighted))
    return fmt::format("its {} each had their own noise", NameOf(earlier.weighted));
  if (const double covered = Coverage(census, earlier); covered < kRules.warm_coverage)
    return fmt::format("it fitted the rows of only {:.0f}% of the entries", 100 * covered);
  if (const size_t rank = earlier.series.timed && !job.rank ? TimedRank(job, census, 0) : 0;
      static_cast<double>(rank) > kRules.warm_widening * static_cast<double>(earlier.rank()))
    return fmt::format("it had rank {}, and the columns now call for {}", earlier.rank(), rank);
  const double then = state.warm.searched_entries;
  if (then > 0 && std::max(census.entries / then, then / census.entries) > kRules.warm_growth) {
    return fmt::format(
        "its rank and lambda were chosen for {:.0f} shared entries, and there are now {:.0f}", then,
        census.entries);
  }
  return "";
}

void AdaptToJob(const JobOptions& job, const Census& census, Estimate& estimate) {
  if (estimate.offsets == job.no_biases) {
    estimate.offsets = !job.no_biases;
    estimate.u = Resized(estimate.u, census.rows(), estimate.rank() + (estimate.offsets ? 1 : 0));
  }
  if (job.lambda) {
    // A plain ridge leaves the factors in no order, and some may be zero, where they would stay.
    const Matrix factors = estimate.Factors();
    const Eigensystem system = SymmetricEigensystem(InnerProducts(factors, factors));
    estimate.u = SideBySide(Multiply(factors, system.vectors), estimate.RowOffsets());
    estimate.KeepFirstFactors(
        std::count_if(system.values.begin(), system.values.end(),
                      [&](double value) { return value > 1e-12 * system.values[0]; }));
    estimate.SetPlainRidge(*job.lambda);
  }
  estimate.KeepFirstFactors(std::min(estimate.rank(), census.FeasibleRank(job.highest_rank())));
}

}  // namespace fedmc
