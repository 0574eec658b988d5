#include "methods/values/values_method.h"

#include <algorithm>

#include "methods/values/rules.h"
#include "methods/values/stages.h"
#include "methods/values/values_report.h"

namespace fedmc::methods {

bool ValuesMethod::Takes(const JobOptions& /*job*/, const Snapshot& /*state*/) const {
  return true;
}

Status ValuesMethod::Run(const JobOptions& job, Federation& federation, Snapshot& state) const {
  return RunStages(job, federation, RunValuesStage, state);
}

void ValuesMethod::LeaveToTheNodes(Census& census) const {
  // Nothing is known of the values, not even their size, so each column must find its own units.
  census.treatment = {census.treatment.screened, census.treatment.log, Side::kColumns};
}

Estimate ValuesMethod::FinalEstimate(const JobOptions& job, const Snapshot& state) const {
  return PaddedEstimate(job, state, !job.no_biases, /*plain_ridge=*/0);
}

SharedModel ValuesMethod::FinalModel(const Federation& /*federation*/,
                                     const Snapshot& state) const {
  return ModelOfValues(state.census, state.census.counts, state.estimate);
}

std::string ValuesMethod::ObjectionAsGuide(const EarlierRun& run, const JobOptions& job) const {
  if (run.Has("--no-biases true") != job.no_biases) return "it differs in --no-biases";
  if (run.Has("--transform log") != (job.transform == "log")) return "it differs in --transform";
  if (job.rank && *job.rank > run.rank && !run.Has(fmt::format("--rank {}", *job.rank)))
    return fmt::format("it has only rank {}", run.rank);
  if (run.rank > job.highest_rank()) return fmt::format("its rank of {} is too high", run.rank);
  if (!job.rank && job.max_rank > run.rank && run.Has(fmt::format("--max-rank {}", run.rank)))
    return fmt::format("--max-rank held it to rank {}", run.rank);
  return "";
}

Status ValuesMethod::Summarise(const FinishedFit& fit, Json& summary) const {
  SummariseValues(fit, summary);
  return OkStatus();
}

void ValuesMethod::Announce(const FinishedFit& fit) const {
  AnnounceSearch(fit);
  AdviseOnSkippingTheSearch(fit);
  AnnounceScale(fit, ScaledSide(fit.result.model));
}

bool ValuesMethod::Wrote(const LoggedRun& /*log*/) const { return true; }

Judgement ValuesMethod::Judge(const LoggedRun& log) const {
  return {.accuracy = JudgeAccuracy(log),
          .treatments = DescribeTreatments(log),
          .benefit = JudgeBenefit(log),
          .advice = AdviseOnDescent(log)};
}

const Estimate& StandingEstimate(const Snapshot& state) {
  return state.fallback.u.rows() > 0 ? state.fallback
         : state.best.u.rows() > 0   ? state.best
                                     : state.estimate;
}

Estimate PaddedEstimate(const JobOptions& job, const Snapshot& state, bool offsets,
                        double plain_ridge) {
  Estimate estimate = StandingEstimate(state);
  const size_t rows = state.census.rows();
  if (estimate.u.rows() == 0) estimate = BlankEstimate(rows, offsets);
  estimate.time.reset();
  const size_t rank = state.census.FeasibleRank(job.rank.value_or(1));
  const size_t lacking = rank - std::min(rank, estimate.rank());
  const double ridge = estimate.noise == 0   ? job.lambda.value_or(plain_ridge)
                       : estimate.rank() > 0 ? estimate.Lambda()
                                             : 1;
  estimate.AddFactors(Matrix(rows, lacking), std::vector(lacking, ridge),
                      std::vector(lacking, 1.0));
  return estimate;
}

std::vector<Stretch> ValuesMethod::Outlook(const JobOptions& job, const Snapshot& state,
                                           int round) const {
  constexpr double kSearch = 50;
  constexpr double kCandidate = 12;
  constexpr double kWeighing = 110;
  constexpr double kFit = 20;
  const bool weighs = state.census.treatment.units != Side::kNone;
  if (state.stage == Stage::kWeigh)
    return {{std::max(kWeighing - state.stage_rounds, kFit)}, {kFit}};
  if (state.stage > Stage::kWeigh || !job.tunes() || !state.warm.run_id.empty()) return {{kFit}};
  return {{std::max(kSearch - round, kCandidate)},
          {kFit + (weighs ? kWeighing : 0), kRules.modest_rank}};
}

}  // namespace fedmc::methods
