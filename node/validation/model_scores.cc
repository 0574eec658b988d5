#include "node/validation/model_scores.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "node/families/families.h"
#include "node/model/hold_out.h"

namespace fedmc::node {
namespace {

StatusOr<Contestant> LoadContestant(const Path& run) {
  ASSIGN_OR_RETURN(Model model, LoadModel(run / kModelFile));
  ASSIGN_OR_RETURN(std::optional<Model> blind, LoadHoldOutModel(run, model));
  return blind ? Contestant{*std::move(blind), true} : Contestant{std::move(model), false};
}

// A U that has seen the held-out entries is flattered by them, the more so the higher its rank.
bool AreOnEqualTerms(const Contestant& a, const Contestant& b) {
  const Model& first = a.model;
  const Model& second = b.model;
  return a.is_blind == b.is_blind && first.method == second.method &&
         first.shared.kind == second.shared.kind &&
         first.field_order.codebook.Encodings() == second.field_order.codebook.Encodings() &&
         (a.is_blind ? first.seed == second.seed && first.held_out_latest == second.held_out_latest
                     : first.method == "private" || (first.shared.rank() == second.shared.rank() &&
                                                     first.shared.ridge == second.shared.ridge));
}

// Each run holds out other gaps, which the last run's model has seen. So each is scored on its own,
// where honest errors differ severalfold, and only a loss to interpolation as well, or a gross
// rise, is clear.
std::optional<ModelScores> ScoreInTime(const Path& fresh, const Path& in_use) {
  constexpr double kClearFactor = 2;
  constexpr double kGrossFactor = 20;
  const auto errors_in = [](const Path& run) {
    return ReadJsonFile(run / kHoldOutErrorsFile).value_or(Json::object());
  };
  const auto loses = [](const Json& errors, const char* other) {
    return NumberAt(errors, "model_error") >
           (1 + kClearShare) * NumberAt(errors, other).value_or(INFINITY);
  };
  const Json now = errors_in(fresh);
  if (NumberAt(now, "entries") < kFewestScores) return std::nullopt;
  ModelScores scores{now.value("in_spreads", Json()) == true ? "SD" : "RMSE",
                     NumberAt(now, "model_error").value_or(0),
                     NumberAt(now, "means_error").value_or(0)};
  scores.worse_than_baseline = loses(now, "means_error") && loses(now, "interpolation_error");
  const Json then = in_use.empty() ? Json::object() : errors_in(in_use);
  if (then.value("in_spreads", Json()) != now.value("in_spreads", Json())) return scores;
  scores.in_use = NumberAt(then, "model_error");
  const bool has_fallen_behind =
      loses(now, "interpolation_error") && !loses(then, "interpolation_error");
  scores.worse_than_in_use = scores.fresh > (has_fallen_behind ? kClearFactor : kGrossFactor) *
                                                    scores.in_use.value_or(INFINITY) +
                                                kNegligibleShare * scores.baseline;
  scores.in_use_worse_than_baseline = loses(then, "means_error");
  return scores;
}

}  // namespace

StatusOr<std::optional<ModelScores>> ScoreModels(const Path& fresh, const Path& in_use, Table table,
                                                 int threads) {
  ASSIGN_OR_RETURN(Contestant now, LoadContestant(fresh));
  if (now.model.shared.treatment.ordered) {
    // Errors on another scale are no measure.
    const StatusOr<Model> earlier =
        in_use.empty() ? absl::NotFoundError("") : LoadModel(in_use / kModelFile);
    const bool is_rescaled = earlier.ok() && earlier->field_order.codebook.Encodings() !=
                                                 now.model.field_order.codebook.Encodings();
    return ScoreInTime(fresh, is_rescaled ? Path() : in_use);
  }
  RETURN_IF_ERROR(AdoptCatalogue(now.model.row_ids, /*skip_unknown=*/true, table).status());
  // One that will not load is no rival.
  StatusOr<Contestant> then = in_use.empty() ? absl::NotFoundError("") : LoadContestant(in_use);
  Contestant* rival =
      then.ok() && !then->model.shared.treatment.ordered && AreOnEqualTerms(now, *then) ? &*then
                                                                                        : nullptr;
  return FamilyOf(now.model).Compare({now, rival, table, threads});
}

}  // namespace fedmc::node
