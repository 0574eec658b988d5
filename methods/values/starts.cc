#include "methods/values/starts.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "methods/descent/descent.h"
#include "methods/seam/warm_rules.h"
#include "methods/values/factor_growth.h"
#include "methods/values/rules.h"
#include "methods/values/search.h"
#include "methods/values/units.h"

namespace fedmc::methods {
namespace {

Status FitOffsets(const JobOptions& job, Federation& federation, const Census& census,
                  Estimate& estimate) {
  estimate = BlankEstimate(census.rows(), !job.no_biases);
  estimate.SetPlainRidge(*job.lambda);
  if (!estimate.offsets) return OkStatus();
  Iterate point{estimate.u};
  const Status status =
      Descend(federation, SquaredError(census, {{}, census.counts}, estimate),
              {"offsets", *job.lambda, kRules.start_offset_rounds, job.tolerance, 1}, point);
  estimate.u = std::move(point.u);
  return status;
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

std::string ObjectionToWarmTreatment(const Snapshot& state) {
  const Treatment& treatment = state.census.treatment;
  if (state.warm.ordered != treatment.ordered)
    return treatment.ordered ? "it did not use the order of the rows"
                             : "it used the order of the rows";
  if (!state.warm.objection.empty()) return state.warm.objection;
  if (state.warm.units == treatment.units) return "";
  return fmt::format("it had --scale {}, and this one has --scale {}", NameOf(state.warm.units),
                     NameOf(treatment.units));
}

std::string ObjectionToGrowth(const Snapshot& state) {
  if (!HasOutgrownItsSearch(state)) return "";
  return fmt::format(
      "its rank and lambda were chosen for {:.0f} shared entries, and there are now {:.0f}",
      state.warm.searched_entries, state.census.entries);
}

std::string ObjectionToWarmStart(const JobOptions& job, const Federation& federation,
                                 const Snapshot& state) {
  if (!job.tunes() && !state.census.treatment.ordered) return "";
  if (std::string why = ObjectionToWarmTreatment(state); !why.empty()) return why;
  if (const Side side = state.estimate.weighted;
      side != Side::kNone && !MayScale(job, federation, side))
    return fmt::format("its {} each had their own noise", NameOf(side));
  if (std::string why = ObjectionToCoverage(state); !why.empty()) return why;
  return ObjectionToGrowth(state);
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

void BeginFit(Estimate start, Snapshot& state) {
  state.estimate = std::move(start);
  state.best = state.best_settled = {};
  state.stage = Stage::kFit;
  state.stage_rounds = 0;
  state.stop_reason = StopReason::kNone;
  // Until a round has measured it. A guess that is too low only costs that round a few digits.
  constexpr double kGuessedError = 0.1;
  state.fit_error = state.estimate.noise > 0 ? std::sqrt(state.estimate.noise) : kGuessedError;
}

void BeginFirstFit(const JobOptions& job, Snapshot& state) {
  BeginFit(std::move(state.estimate), state);
  if (job.checks_warm_start && job.tunes() && !job.lambda && !state.warm.run_id.empty() &&
      TrainingSetOf(state.census).split.test != PartRange{})
    state.stage = Stage::kCheck;
}

void GiveUpWarmStart(Federation& federation, std::string_view why, Snapshot& state) {
  federation.Warn("cold_start",
                  fmt::format("the earlier run is no guide, as {}; searching afresh", why));
  state.warm = {};
  if (state.stage == Stage::kStart) state.estimate = {};
  state.stage = Stage::kSearch;
}

}  // namespace fedmc::methods
