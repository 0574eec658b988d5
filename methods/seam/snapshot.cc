#include "methods/seam/snapshot.h"

#include <algorithm>
#include <array>

namespace fedmc::methods {
namespace {

// The names here are the stored format. A member may be renamed or moved, but its name here stays.

constexpr std::array<std::string_view, 9> kStageNames{"census", "start", "search", "time", "weigh",
                                                      "check",  "fit",   "table",  "done"};

void PersistStage(Archive& archive, Stage& stage) {
  std::string name(kStageNames[static_cast<size_t>(stage)]);
  archive.Field("stage", name);
  const auto* found = std::find(kStageNames.begin(), kStageNames.end(), name);
  if (found == kStageNames.end()) return archive.Reject("stage");
  stage = static_cast<Stage>(found - kStageNames.begin());
}

void PersistCensus(Archive& archive, Census& census) {
  archive.Field("shift", census.shift);
  archive.Field("scale", census.scale);
  archive.Field("nodes", census.nodes);
  archive.Field("columns", census.columns);
  archive.Field("entries", census.entries);
  archive.Field("counts", census.counts);
  archive.Field("solve_counts", census.solve_counts);
  archive.Field("treatment", census.treatment);
  archive.Field("capped", census.capped);
  archive.Field("typical_spread", census.typical_spread);
  archive.Field("withholding", census.withholding);
  archive.Field("withheld_rows", census.withheld_rows);
  archive.Field("withheld_entries", census.withheld_entries);
  archive.Field("times", census.times);
  archive.Field("dated", census.dated);
  archive.Field("latest_nodes", census.latest_nodes);
  archive.Field("variables_of_levels", census.variables_of_levels);
  archive.Field("first_columns", census.first_columns);
}

void PersistEstimate(Archive& archive, Estimate& estimate) {
  archive.Field("u", estimate.u);
  archive.Field("offsets", estimate.offsets);
  archive.Field("ridges", estimate.ridges);
  archive.Field("row_offset_ridge", estimate.row_offset_ridge);
  archive.Field("column_offset_ridge", estimate.column_offset_ridge);
  archive.Field("noise", estimate.noise);
  archive.Field("mean_squares", estimate.mean_squares);
  archive.Field("strengths", estimate.strengths);
  archive.Field("cap", estimate.cap);
  archive.Field("weighted", estimate.weighted);
  archive.Field("row_weights", estimate.row_weights);
  archive.Field("unobserved", estimate.unobserved);
  bool timed = estimate.time.has_value();
  archive.Field("timed", timed);
  if (!timed) return;
  TimeEstimate& time = estimate.time ? *estimate.time : estimate.time.emplace();
  PersistShape(archive, "shape", time.shape);
  archive.Field("seasons", time.seasons);
  archive.Field("slot_factors", time.factors);
  archive.Field("slot_doubt", time.doubt);
}

// A field holds one member of every candidate.
void PersistSearch(Archive& archive, SearchTrace& search) {
  std::vector<Candidate>& candidates = search.candidates;
  const auto field = [&]<typename T>(std::string_view name, T Candidate::*member) {
    using Stored = std::conditional_t<std::is_enum_v<T>, int32_t, T>;
    std::vector<Stored> values;
    for (const Candidate& candidate : candidates)
      values.push_back(static_cast<Stored>(candidate.*member));
    archive.Field(name, values);
    candidates.resize(std::max(candidates.size(), values.size()));
    for (size_t i = 0; i < values.size(); ++i) candidates[i].*member = static_cast<T>(values[i]);
  };
  field("lambdas", &Candidate::lambda);
  field("ranks", &Candidate::rank);
  field("scores", &Candidate::score);
  field("fit_errors", &Candidate::fit_error);
  field("noise_edges", &Candidate::noise_edge);
  field("rounds", &Candidate::round);
  field("moves", &Candidate::move);
  field("nodes", &Candidate::nodes);
  field("rmses", &Candidate::rmse);
  field("whole_errors", &Candidate::whole_error);
  for (size_t cap = 0; cap < kTestCaps.size(); ++cap) {
    std::vector<double> errors;
    for (const Candidate& candidate : candidates) errors.push_back(candidate.capped_errors[cap]);
    archive.Field(fmt::format("errors_under_{}", kTestCaps[cap]), errors);
    for (size_t i = 0; i < std::min(errors.size(), candidates.size()); ++i)
      candidates[i].capped_errors[cap] = errors[i];
  }
  field("excesses", &Candidate::excess);
  field("unobserved_weights", &Candidate::unobserved);
  field("ndcgs", &Candidate::ndcg);
  archive.Field("chosen", search.chosen);
  archive.Field("held_out", search.held_out);
  archive.Field("cut_short", search.cut_short);
  archive.Field("interpolated_rmse", search.interpolated_rmse);
  archive.Field("interpolated_error", search.interpolated_error);
  archive.Field("popular_ndcg", search.popular_ndcg);
  archive.Field("listed_columns", search.listed_columns);
}

void PersistIteration(Archive& archive, Iteration& iteration) {
  archive.Field("count", iteration.count);
  archive.Field("split_iterations", iteration.split_iterations);
  archive.Field("inner_step", iteration.inner_step);
  archive.Field("held_version", iteration.held_version);
  archive.Field("longest_start_row", iteration.longest_start_row);
  archive.Field("singular_values", iteration.singular_values);
  archive.Field("last_loss", iteration.stopping.last_loss);
  archive.Field("lowest_loss", iteration.stopping.lowest_loss);
  archive.Field("slow", iteration.stopping.slow_iterations);
  archive.Field("since_lowest", iteration.stopping.iterations_since_lowest);
}

}  // namespace

void TableProgress::Persist(Archive& archive) {
  archive.Field("step", step);
  archive.Field("mixture", mixture);
  archive.Field("reviewed", reviewed);
  archive.Field("people", people);
  archive.Field("nodes", nodes);
  archive.Field("has_visits", has_visits);
  archive.Field("error", error);
  archive.Field("normal_error", normal_error);
  archive.Field("factor_error", factor_error);
  if (step < kSurvey || step > kFitted) archive.Reject("step");
}

void Snapshot::Persist(Archive& archive) {
  PersistStage(archive, stage);
  archive.Field("stage_rounds", stage_rounds);
  archive.Field("fit_error", fit_error);
  archive.Field("weighed_score", weighed_score);
  archive.Group("census", [&] { PersistCensus(archive, census); });
  archive.Group("estimate", [&] { PersistEstimate(archive, estimate); });
  archive.Group("best", [&] { PersistEstimate(archive, best); });
  archive.Group("best_settled", [&] { PersistEstimate(archive, best_settled); });
  archive.Group("fallback", [&] { PersistEstimate(archive, fallback); });
  archive.Field("fallback_loss", fallback_loss);
  archive.Field("rescued", rescued);
  archive.Group("search", [&] { PersistSearch(archive, search); });
  archive.Group("capped_search", [&] { PersistSearch(archive, capped_search); });
  archive.Group("capped_best", [&] { PersistEstimate(archive, capped_best); });
  archive.Group("capped_best_settled", [&] { PersistEstimate(archive, capped_best_settled); });
  archive.Group("iteration", [&] { PersistIteration(archive, iteration); });
  archive.Field("warm.run_id", warm.run_id);
  archive.Field("warm.searched_entries", warm.searched_entries);
  archive.Field("warm.fit_error", warm.fit_error);
  archive.Field("warm.objection", warm.objection);
  archive.Field("warm.units", warm.units);
  archive.Field("warm.ordered", warm.ordered);
  archive.Field("warm.searched_error", warm.searched_error);
  archive.Field("warm.checked_rmse", warm.checked_rmse);
  archive.Field("warm.checked_error", warm.checked_error);
  archive.Field("warm.timed_checks", warm.timed_checks);
  if (archive.loading() || !table.mixture.empty() || table.reviewed.u.rows() > 0)
    archive.Field("table", table);
  if (archive.loading() || !last_turn.empty()) archive.Field("last_turn", last_turn);
  if (archive.loading() || time_has_lost) archive.Field("time_has_lost", time_has_lost);
  PersistStopReason(archive, "stop_reason", stop_reason);
}

bool Snapshot::Fits(size_t rows) const {
  const auto absent_or_fits = [&](const Estimate& e) { return e.u.rows() == 0 || e.Fits(rows); };
  const auto has_its_choice = [](const SearchTrace& trace) {
    return static_cast<size_t>(trace.chosen) < std::max<size_t>(trace.candidates.size(), 1);
  };
  return census.rows() == rows && census.solve_counts.size() == rows &&
         (census.times.empty() || census.times.size() == rows) && census.treatment.Fits(rows) &&
         census.withholding.Fits(rows) && table.mixture.Fits(rows) &&
         (table.step <= TableProgress::kAnchor || !table.mixture.members.empty()) &&
         (table.reviewed.u.rows() == 0 ||
          (table.reviewed.u.rows() == rows && table.reviewed.IsValid())) &&
         (stage <= Stage::kSearch && search.candidates.empty() ? absent_or_fits(estimate)
                                                               : estimate.Fits(rows)) &&
         absent_or_fits(best) && absent_or_fits(best_settled) && absent_or_fits(fallback) &&
         absent_or_fits(capped_best) && absent_or_fits(capped_best_settled) &&
         has_its_choice(capped_search) && has_its_choice(search);
}

std::vector<Feature> Snapshot::Features() const {
  std::vector<Feature> features = census.treatment.Features();
  if (stage > Stage::kStart && estimate.weighted != Side::kNone)
    features.push_back(Feature::kTreatedValues);
  if (census.withholding.min_columns > 1) features.push_back(Feature::kWithheldRows);
  if (stage == Stage::kTable) features.push_back(Feature::kMixtures);
  return features;
}

}  // namespace fedmc::methods
