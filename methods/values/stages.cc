#include "methods/values/stages.h"

#include <algorithm>
#include <cmath>

#include "methods/descent/precision.h"
#include "methods/seam/counted_cohort.h"
#include "methods/values/cap_trial.h"
#include "methods/values/decisions.h"
#include "methods/values/drift.h"
#include "methods/values/hyperparameters.h"
#include "methods/values/last_fit.h"
#include "methods/values/rules.h"
#include "methods/values/search.h"
#include "methods/values/starts.h"
#include "methods/values/units.h"
#include "methods/values/weighing.h"

namespace fedmc::methods {
namespace {

// A given lambda is a plain ridge: the search has only chosen the rank, or found a basin.
void BeginPlainRidge(const JobOptions& job, Snapshot& state) {
  const bool exact =
      IsExactFit(state.search.candidates[state.search.chosen].fit_error, job.tolerance);
  const bool pinned = exact && *job.lambda == 0 && state.best.pinned();
  state.best.SetPlainRidge(*job.lambda);
  // Of the fits that are exact, this picks the one without them.
  if (pinned) state.best.column_offset_ridge = kStiffestRidge;
  if (!job.tunes()) state.search = {.candidates = {}, .cut_short = state.search.cut_short};
  BeginFit(std::move(state.best), state);
}

// The refit will see the held-out entries, so first each node gets the model that has not.
Status Review(Federation& federation, const Census& census, const Estimate& chosen,
              ModelMaker model_of) {
  if (!federation.Offers(Feature::kTreatedValues)) return OkStatus();
  const TrainingSet sample = TrainingSetOf(census);
  Request request{GradientAsk{.second_moments = true, .review = true},
                  model_of(census, sample.counts, chosen), sample.split};
  // Nobody reads the gradient, and the model must only keep its error.
  const double error =
      std::sqrt(chosen.noise) * (chosen.weighted == Side::kNone ? 1 : kRules.sharpest_column);
  request.precision = {DigitsToSend(chosen.u, error, kRules.enough), kRules.probe_digits};
  request.precision.Round(request.model.u);
  return federation.Sum(request, {"review", chosen.Lambda()}).status();
}

}  // namespace

SharedModel ModelOfValues(const Census& census, const std::vector<double>& counts,
                          const Estimate& estimate) {
  return estimate.ModelWith(estimate.u, census, counts);
}

Status ChooseTreatment(const JobOptions& job, Federation& federation, Snapshot& state,
                       CensusStep first) {
  Census& census = state.census;
  if (census.treatment.units != Side::kNone) return OkStatus();
  Estimate earlier = std::exchange(state.estimate, {});  // as during the census
  Status status = first != nullptr ? first(job, federation, census) : OkStatus();
  const TrainingSet sample = job.tunes() ? TrainingSetOf(census) : AllEntries(job, census);
  if (status.ok()) status = ChooseUnits(job, federation, sample, census);
  census.withholding.Clear(earlier.u);
  if (!IsOutOfRounds(status)) state.estimate = std::move(earlier);
  return status;
}

Status ChooseStart(const JobOptions& job, Federation& federation, Snapshot& state) {
  const Census& census = state.census;
  if (state.estimate.unobserved > 0) {
    federation.Warn("cold_start", "the earlier run is no guide, as its task was ranking");
    state.warm = {};
  }
  if (state.warm.run_id.empty()) {
    state.estimate = {};
    // From a spectral start, the factors would fit the outliers before the cap had fallen to them.
    if (job.tunes() || census.capped || census.treatment.ordered) {
      state.stage = Stage::kSearch;
      return OkStatus();
    }
  } else if (const std::string why = ObjectionToWarmStart(job, federation, state); !why.empty()) {
    GiveUpWarmStart(federation, why, state);
    return OkStatus();
  } else {
    AdaptToJob(job, census, state.estimate);
  }
  if (!job.tunes()) RETURN_IF_ERROR(StartSpectrally(job, federation, census, state.estimate));
  // Under `auto`, whether to cap is one of the earlier run's choices.
  if (job.robust != "auto" || !census.capped)
    state.estimate.cap = CapFor(census, state.warm.fit_error);
  BeginFirstFit(job, state);
  return OkStatus();
}

StatusOr<bool> SearchAndChoose(const JobOptions& job, SearchDepth depth, Federation& federation,
                               Snapshot& state) {
  const Status searched = Search(job, depth, federation, state);
  if (searched.ok() && BeginCapTrial(job, federation, state)) return false;
  if (IsOutOfRounds(searched)) state.search.cut_short = true;
  if (searched.ok() || IsOutOfRounds(searched)) EndCapTrial(state);
  RETURN_IF_ERROR(searched);
  // What a search has had no time to finish is worse than the fit that was in doubt.
  if (state.search.cut_short && state.fallback.u.rows() > 0) {
    state.search = {.candidates = {}, .cut_short = true};
    state.rescued = true;
    BeginFit(std::exchange(state.fallback, {}), state);
    return false;
  }
  if (!state.rescued) state.fallback = {};
  state.warm.searched_entries = state.census.entries;
  return true;
}

void EndSearch(const JobOptions& job, Snapshot& state) {
  if (job.lambda) return BeginPlainRidge(job, state);
  state.stage = Stage::kWeigh;
}

Status ReviewBest(Federation& federation, ModelMaker model_of, Snapshot& state) {
  if (const SearchTrace& search = state.search; search.held_out) {
    RETURN_IF_ERROR(Review(federation, state.census, state.best, model_of));
    if (!search.candidates.empty())
      state.warm.searched_error = DriftError(search.candidates[search.chosen]);
  }
  BeginFit(std::move(state.best), state);
  return OkStatus();
}

Status EndCheck(Federation& federation, const std::string& drift, ModelMaker model_of,
                Snapshot& state) {
  if (!drift.empty()) {
    GiveUpWarmStart(federation, drift, state);
    state.estimate = {};
    return OkStatus();
  }
  RETURN_IF_ERROR(Review(federation, state.census, state.estimate, model_of));
  BeginFit(std::move(state.estimate), state);
  return OkStatus();
}

Status RunValuesStage(const JobOptions& job, Federation& federation, Snapshot& state) {
  if (state.stage == Stage::kStart) {
    RETURN_IF_ERROR(ChooseTreatment(job, federation, state));
    return ChooseStart(job, federation, state);
  }
  if (state.stage == Stage::kSearch) {
    ASSIGN_OR_RETURN(const bool chosen,
                     SearchAndChoose(job, SearchDepth::kFull, federation, state));
    if (chosen) EndSearch(job, state);
    return OkStatus();
  }
  if (state.stage == Stage::kWeigh) {
    RETURN_IF_ERROR(Weigh(job, federation, state));
    return ReviewBest(federation, ModelOfValues, state);
  }
  if (state.stage == Stage::kCheck) {
    ASSIGN_OR_RETURN(const std::string drift, CheckForDrift(job, federation, state));
    return EndCheck(federation, drift, ModelOfValues, state);
  }
  return FitOnAllEntries(job, federation, state);
}

Status RunStages(const JobOptions& job, Federation& federation, StageRunner run_stage,
                 Snapshot& state) {
  const Split split = job.tunes() || job.robust == "on" || job.time == "on" ? kHoldOut : Split{};
  if (state.stage == Stage::kCensus) {
    // An earlier run's estimate is no result until it has been adapted to this job.
    Estimate earlier = std::exchange(state.estimate, {});
    state.census.treatment = FirstTreatment(job, federation);
    state.census.capped = state.census.treatment.screened;
    RETURN_IF_ERROR(TakeCensus(federation, split, !job.no_biases, state.census, job.may_rank()));
    state.census.withholding.Clear(earlier.u);
    state.estimate = std::move(earlier);
    state.stage = Stage::kStart;
  }
  while (state.stage != Stage::kDone) {
    federation.Keep(state);
    CountedCohort counted(federation, state.census.nodes);
    const Status status = run_stage(job, counted, state);
    if (!counted.changed()) {
      RETURN_IF_ERROR(status);
      continue;
    }
    RETURN_IF_ERROR(Recount(federation, split, state.census));
    state.fallback = {};  // its loss was another cohort's
  }
  return OkStatus();
}

}  // namespace fedmc::methods
