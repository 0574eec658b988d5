#include "node/families/values/values_contest.h"

#include <cmath>

#include "node/model/hold_out.h"

namespace fedmc::node {
namespace {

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

}  // namespace

StatusOr<std::optional<ModelScores>> ScoreValues(const Contest& contest, const ScorerOpener& open) {
  Contestant& fresh = contest.fresh;
  Contestant* in_use = contest.in_use;
  Table& table = contest.table;
  const Model& model = fresh.model;
  if (model.shared.treatment.log) RETURN_IF_ERROR(CheckTransform(table));
  WorkingEntries entries(table, model.seed);
  const SparseColumns& data = entries.For(model.shared.treatment, kHoldOutParts);
  SparseColumns test = RestoredParts(model, data, kHeldOutPart);
  KeepWithinRange(model, test);
  if (test.entries() < kFewestScores) return std::optional<ModelScores>();
  if (!fresh.is_blind) {
    const Table fitted{
        table.row_ids, table.column_ids, RestoredParts(model, data, kFittedParts), {}};
    RETURN_IF_ERROR(MakeBlind(fitted, open, fresh));
    if (in_use != nullptr) RETURN_IF_ERROR(MakeBlind(fitted, open, *in_use));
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

}  // namespace fedmc::node
