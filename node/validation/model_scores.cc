#include "node/validation/model_scores.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "node/model/hold_out.h"
#include "node/model/new_columns.h"
#include "node/ranking/held_out_lists.h"
#include "node/ranking/interactions.h"
#include "node/screening/working_entries.h"

namespace fedmc {
namespace {

// A model is clearly worse if it loses by this share, and by so many standard errors.
constexpr double kClearShare = 0.05;
constexpr double kClearErrors = 3;
constexpr size_t kFewestScores = 20;
// Of the baseline's error. Two fits that are as good as exact may differ by any factor.
constexpr double kNegligibleShare = 0.005;

// Whether `losses` exceed `others` beyond chance. They come in pairs, and in `groups` that may be
// correlated, such as a column's; those are numbered in ascending order.
bool ExceedBeyondChance(const std::vector<double>& losses, const std::vector<double>& others,
                        const std::vector<uint32_t>& groups = {}) {
  double total = 0;
  for (size_t i = 0; i < losses.size(); ++i) total += losses[i] - others[i];
  const double mean = total / static_cast<double>(losses.size());
  double squares = 0;
  double of_group = 0;
  for (size_t i = 0; i < losses.size(); ++i) {
    of_group += losses[i] - others[i] - mean;
    if (i + 1 >= groups.size() || groups[i + 1] != groups[i])
      squares += std::pow(std::exchange(of_group, 0), 2);
  }
  return total > kClearErrors * std::sqrt(squares);
}

// A run's model as it was before it saw the held-out entries, if the run kept that.
struct Contestant {
  Model model;
  bool is_blind = false;
};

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
         first.shared.IsRanking() == second.shared.IsRanking() &&
         (a.is_blind ? first.seed == second.seed
                     : first.method == "private" || (first.shared.rank() == second.shared.rank() &&
                                                     first.shared.ridge == second.shared.ridge));
}

// Otherwise B at least can be kept from the held-out entries, by solving for it again.
Status MakeBlind(const Table& fitted, Contestant& contestant) {
  if (contestant.is_blind) return OkStatus();
  Model& model = contestant.model;
  Table own = fitted;
  RETURN_IF_ERROR(AdoptCatalogue(model.row_ids, /*skip_unknown=*/true, own).status());
  const GatheredWarnings said_by_the_fit;
  ASSIGN_OR_RETURN(SolvedColumns solved, SolveColumns(model, own, kUnknownId));
  model.column_ids = std::move(own.column_ids);
  model.b = std::move(solved.fits.b);
  model.traits = std::move(solved.fits.traits);
  model.empty_columns = solved.treated.EmptyColumns();
  return OkStatus();
}

// ---- Values

// Each entry's absolute error, in its variable's standard deviations if a side has units.
template <typename Predict>
std::vector<double> ErrorsOn(const SparseColumns& test, const OwnMeans& means, Predict predict) {
  std::vector<double> errors;
  for (uint32_t k = 0; k < test.columns(); ++k) {
    for (uint64_t e = test.starts[k]; e < test.starts[k + 1]; ++e) {
      const uint32_t j = test.rows[e];
      errors.push_back(std::abs(predict(j, k) - test.values[e]) / means.SpreadAt(j, k));
    }
  }
  return errors;
}

double RootMeanSquare(const std::vector<double>& errors) {
  ErrorTally tally;
  for (const double error : errors) tally.Add(error, 1);
  return tally.Rmse();
}

StatusOr<std::optional<ModelScores>> ScoreValues(Contestant& fresh, Contestant* in_use,
                                                 Table& table) {
  const Model& model = fresh.model;
  WorkingEntries entries(table, model.seed);
  const SparseColumns& data = entries.For(model.shared.treatment, kHoldOutParts);
  SparseColumns test = RestoredParts(model, data, kHeldOutPart);
  KeepWithinRange(model, test);
  if (test.entries() < kFewestScores) return std::optional<ModelScores>();
  if (!fresh.is_blind) {
    const Table fitted{
        table.row_ids, table.column_ids, RestoredParts(model, data, kFittedParts), {}};
    RETURN_IF_ERROR(MakeBlind(fitted, fresh));
    if (in_use != nullptr) RETURN_IF_ERROR(MakeBlind(fitted, *in_use));
  }
  const OwnMeans means(model, data, kFittedParts);
  const auto errors_of = [&](const Model& other) {
    const std::vector<uint32_t> rows = IdIndex(other.row_ids).FindAll(table.row_ids);
    const std::vector<uint32_t> columns = IdIndex(other.column_ids).FindAll(table.column_ids);
    return ErrorsOn(test, means,
                    [&](uint32_t j, uint32_t k) { return other.Predict(rows[j], columns[k]); });
  };
  const std::vector<double> of_rows =
      ErrorsOn(test, means, [&](uint32_t j, uint32_t /*column*/) { return means.OfRow(j); });
  const std::vector<double> of_columns =
      ErrorsOn(test, means, [&](uint32_t /*row*/, uint32_t k) { return means.OfColumn(k); });
  const std::vector<double>& baseline =
      RootMeanSquare(of_rows) < RootMeanSquare(of_columns) ? of_rows : of_columns;
  std::vector<uint32_t> groups;
  for (uint32_t k = 0; k < test.columns() && test.columns() >= kFewestScores; ++k)
    groups.resize(test.starts[k + 1], k);
  const double negligible = kNegligibleShare * RootMeanSquare(baseline);
  const auto is_worse = [&](const std::vector<double>& own, const std::vector<double>& other) {
    return RootMeanSquare(own) > (1 + kClearShare) * RootMeanSquare(other) + negligible &&
           ExceedBeyondChance(own, other, groups);
  };

  const std::vector<double> errors = errors_of(model);
  ModelScores scores{model.shared.treatment.units == Side::kNone ? "RMSE" : "SD",
                     RootMeanSquare(errors), RootMeanSquare(baseline)};
  scores.worse_than_baseline = is_worse(errors, baseline);
  if (in_use == nullptr) return std::optional(scores);
  const std::vector<double> earlier = errors_of(in_use->model);
  scores.in_use = RootMeanSquare(earlier);
  scores.worse_than_in_use = is_worse(errors, earlier);
  scores.in_use_worse_than_baseline = is_worse(earlier, baseline);
  return std::optional(scores);
}

// ---- Values in time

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

// ---- Lists

// Of a model with other rows and columns than `table`. It gives an unknown column the most popular
// rows, and misses every hit in an unknown row.
std::vector<ListScore> ListScoresOf(Model model, const Table& table, SparseColumns listed,
                                    SparseColumns hits, int threads) {
  const std::vector<uint32_t> columns = IdIndex(model.column_ids).FindAll(table.column_ids);
  Matrix b(columns.size(), model.shared.width());
  std::vector<uint32_t> empty;
  for (uint32_t k = 0; k < columns.size(); ++k) {
    if (columns[k] == kUnknownId || std::ranges::binary_search(model.empty_columns, columns[k])) {
      empty.push_back(k);
    } else {
      std::ranges::copy(model.b.row(columns[k]), b.row(k).begin());
    }
  }
  model.b = std::move(b);
  model.empty_columns = std::move(empty);
  const std::vector<uint32_t> rows = IdIndex(model.row_ids).FindAll(table.row_ids);
  listed = listed.Filtered(
      [&](size_t /*column*/, uint64_t e) { return rows[listed.rows[e]] != kUnknownId; });
  for (SparseColumns* data : {&listed, &hits}) {
    for (uint32_t& j : data->rows) j = rows[j] != kUnknownId ? rows[j] : model.row_ids.size() + j;
    data->SortColumns();
  }
  return ScoreLists(Recommender(model, listed), hits, {.compared = kComparedListLength}, threads);
}

std::vector<double> Shortfalls(const std::vector<ListScore>& scores, double ListScore::*member) {
  std::vector<double> shortfalls;
  for (const ListScore& score : scores) shortfalls.push_back(1 - score.*member);
  return shortfalls;
}

StatusOr<std::optional<ModelScores>> ScoreRankings(Contestant& fresh, Contestant* in_use,
                                                   const Table& table, int threads) {
  const RankingSplit split = SplitForRanking(table, fresh.model.seed);
  SparseColumns listed = split.fitted;
  DropFillingZeros(table.row_ids.size(), listed);
  const auto score = [&](Contestant& contestant) -> StatusOr<std::vector<ListScore>> {
    RETURN_IF_ERROR(MakeBlind({table.row_ids, table.column_ids, split.fitted, {}}, contestant));
    return ListScoresOf(std::move(contestant.model), table, listed, split.hits, threads);
  };
  const auto loses_to_popular = [](const std::vector<ListScore>& lists) {
    return MeanOf(lists).ndcg < (1 - kClearShare) * MeanOf(lists).popular_ndcg &&
           ExceedBeyondChance(Shortfalls(lists, &ListScore::ndcg),
                              Shortfalls(lists, &ListScore::popular_ndcg));
  };
  ASSIGN_OR_RETURN(const std::vector<ListScore> now, score(fresh));
  if (now.size() < kFewestScores) return std::optional<ModelScores>();
  ModelScores scores{"NDCG@10", MeanOf(now).ndcg, MeanOf(now).popular_ndcg};
  scores.worse_than_baseline = loses_to_popular(now);
  if (in_use == nullptr) return std::optional(scores);
  ASSIGN_OR_RETURN(const std::vector<ListScore> then, score(*in_use));
  scores.in_use = MeanOf(then).ndcg;
  // Longer lists tell the two apart with less noise.
  scores.worse_than_in_use = scores.fresh < (1 - kClearShare) * MeanOf(then).ndcg &&
                             ExceedBeyondChance(Shortfalls(now, &ListScore::compared_ndcg),
                                                Shortfalls(then, &ListScore::compared_ndcg));
  scores.in_use_worse_than_baseline = loses_to_popular(then);
  return std::optional(scores);
}

}  // namespace

StatusOr<std::optional<ModelScores>> ScoreModels(const Path& fresh, const Path& in_use, Table table,
                                                 int threads) {
  ASSIGN_OR_RETURN(Contestant now, LoadContestant(fresh));
  const SharedModel& shared = now.model.shared;
  if (shared.treatment.ordered || shared.IsTimed()) return ScoreInTime(fresh, in_use);
  RETURN_IF_ERROR(AdoptCatalogue(now.model.row_ids, /*skip_unknown=*/true, table).status());
  // One that will not load is no rival.
  StatusOr<Contestant> then = in_use.empty() ? absl::NotFoundError("") : LoadContestant(in_use);
  Contestant* rival = then.ok() && !then->model.shared.treatment.ordered &&
                              !then->model.shared.IsTimed() && AreOnEqualTerms(now, *then)
                          ? &*then
                          : nullptr;
  if (shared.IsRanking()) return ScoreRankings(now, rival, table, threads);
  if (shared.treatment.log) RETURN_IF_ERROR(CheckTransform(table));
  return ScoreValues(now, rival, table);
}

}  // namespace fedmc
