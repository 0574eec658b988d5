#include "node/query/queries.h"

#include <numeric>

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/screening/gross_values.h"

namespace fedmc::node {
namespace {

ObservedRanges MeasureRanges(const Predictor& predictor) {
  const Model& model = predictor.view().WholeModel();
  const SparseColumns& data = predictor.view().WholeEntries();
  if (!model.shared.treatment.screened) return {model, data};
  const std::vector<uint64_t> gross = FindGrossValues(data, model.row_ids.size());
  return gross.empty() ? ObservedRanges(model, data) : ObservedRanges(model, Without(data, gross));
}

}  // namespace

ObservedRanges RangesSeenBy(const Predictor& predictor) {
  return predictor.view().FoldedColumns().empty() ? predictor.OfTrained(MeasureRanges)
                                                  : MeasureRanges(predictor);
}

BasisCounts Transposed(const BasisCounts& counts) {
  BasisCounts turned{};
  for (size_t i = 0; i < counts.size(); ++i)
    turned[static_cast<size_t>(Transposed(static_cast<Basis>(i)))] = counts[i];
  return turned;
}

void WarnOfUnknownIds(const BasisCounts& counts) {
  const uint64_t all = std::accumulate(counts.begin(), counts.end(), uint64_t{0});
  const uint64_t unmeasured = counts[static_cast<size_t>(Basis::kUnmeasured)];
  if (unmeasured > 0)
    Warn(
        "{} of {} cells are in a variable that their site never measured, and rest on the other "
        "sites alone",
        unmeasured, all);
  const uint64_t known = counts[0] + unmeasured;
  if (known == all) return;
  const std::string kinds =
      fmt::format("{} new-row, {} new-column, {} new-both", counts[1], counts[2], counts[3]);
  if (known > 0)
    return Warn(
        "{} of {} cells have an unknown id, or one with no entries here and none shared ({}); they "
        "are included, as the mean plus any known offset",
        all - known, all, kinds);
  Warn(
      "ALL {} cells have an unknown id ({}), so NO prediction uses the factors. Are rows and "
      "columns swapped (see --fields), is this another node's model, or were all rows withheld? "
      "New columns need --fold-in",
      all, kinds);
}

void WarnOfLookalikes(const Predictor& predictor, const Ids& row_ids,
                      std::span<const QueryRow> rows, const Ids& column_ids,
                      std::span<const uint32_t> columns) {
  const auto warn = [&](const std::string& id, Side side) {
    if (const std::string remark = predictor.HintAt(id, side); !remark.empty())
      Warn("the id {} is unknown{}", Quote(id), remark);
  };
  if (const auto row = std::ranges::find(rows, false, &QueryRow::known); row != rows.end())
    warn(row_ids[row - rows.begin()], Side::kRows);
  if (const auto column = std::ranges::find(columns, kUnknownId); column != columns.end())
    warn(column_ids[column - columns.begin()], Side::kColumns);
}

void CompleteRows(const Predictor& predictor, const ValueRange& range,
                  const std::function<bool(uint32_t, std::span<const FilledCell>)>& take) {
  const SparseColumns& entries = predictor.view().WholeEntries();
  const std::vector<uint32_t>& order = predictor.ShownRows();
  const bool is_plain = std::ranges::is_sorted(order) && predictor.typed() == nullptr;
  // Where the rows ascend, each column's first entry at or below the row spares a search.
  std::vector<uint64_t> next = entries.starts;
  const auto in_turn = [&](uint32_t j, uint32_t k) -> FilledCell {
    if (next[k] < entries.starts[k + 1] && entries.rows[next[k]] == j)
      return {entries.values[next[k]++], true};
    return {range.Clip(predictor.scorer()->Predict(j, k), j, k), false};
  };
  std::vector<FilledCell> cells(entries.columns());
  for (const uint32_t j : order) {
    for (uint32_t k = 0; k < cells.size(); ++k)
      cells[k] = is_plain ? in_turn(j, k) : CompleteCell(predictor, range, j, k);
    if (!take(j, cells)) return;
  }
}

FilledCell CompleteCell(const Predictor& predictor, const ValueRange& range, uint32_t row,
                        uint32_t column) {
  if (const auto value = predictor.view().EntriesOf(column).ValueAt(row)) {
    if (predictor.view().CensoringOf(row, column) == Censoring::kNone) return {*value, true};
    return {predictor.scorer()->Predict(row, column), false, /*censored=*/true};
  }
  return {range.Clip(predictor.scorer()->Predict(row, column), row, column), false};
}

double MeasuredValue(const Predictor& predictor, uint32_t row, uint32_t column) {
  const ModelView& view = predictor.view();
  return view.CensoringOf(row, column) == Censoring::kNone
             ? view.EntriesOf(column).ValueAt(row).value_or(NAN)
             : NAN;
}

StatusOr<std::vector<uint32_t>> ColumnsToList(const Predictor& predictor, const Ids& ids) {
  ASSIGN_OR_RETURN(std::vector<uint32_t> columns, predictor.FindColumns(ids));
  const auto unknown = std::ranges::find(columns, kUnknownId);
  if (unknown == columns.end() || predictor.family().traits().lists_popular_rows) return columns;
  return InputError(
      "the model has no column {}{}; for a new one, give its entries with --fold-in, each with its "
      "row, column and value",
      Quote(ids[unknown - columns.begin()]),
      predictor.HintAt(ids[unknown - columns.begin()], Side::kColumns));
}

StatusOr<SparseColumns> AlignedWith(const Predictor& predictor, const Table& table) {
  const std::vector<uint32_t> rows = predictor.FindRows(table.row_ids);
  ASSIGN_OR_RETURN(const std::vector<uint32_t> columns, predictor.FindColumns(table.column_ids));
  SparseColumns known = TotalsOf(table).Filtered(
      [&](size_t /*column*/, uint64_t e) { return rows[table.data.rows[e]] != kUnknownId; });
  for (uint32_t& row : known.rows) row = rows[row];
  std::vector<EntryRange> ranges(predictor.view().columns());
  for (size_t k = 0; k < columns.size(); ++k) {
    if (columns[k] != kUnknownId) ranges[columns[k]] = known.Column(k);
  }
  SparseColumns aligned;
  for (const EntryRange range : ranges) aligned.Append(known, range);
  aligned.SortColumns();
  return aligned;
}

StatusOr<Evaluation> EvaluateOn(const Predictor& predictor, const Table& truth,
                                const std::vector<QueryRow>& rows, const ValueRange& range) {
  ASSIGN_OR_RETURN(const std::vector<uint32_t> columns, predictor.FindColumns(truth.column_ids));
  WarnOfLookalikes(predictor, truth.row_ids, rows, truth.column_ids, columns);
  const SparseColumns& data = truth.data;
  const TypedScorer* typed = predictor.typed();
  Evaluation evaluation;
  long double squared = 0;  // its range holds the square of any double
  long double absolute = 0;
  long double energy = 0;
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const long double value = data.values[e];
      QueryRow row = rows[data.rows[e]];
      row.when = LatestTimeOf({truth.times, k}, data.rows[e]);
      const double prediction =
          range.Clip(predictor.scorer()->Predict(row, columns[k]), row.row, columns[k]);
      ++evaluation.bases[static_cast<size_t>(predictor.BasisOf(row, columns[k]))];
      if (typed != nullptr && !typed->LevelsAt(row.row, columns[k]).empty()) {
        ++evaluation.categories;
        evaluation.wrong_categories += prediction != value ? 1 : 0;
        continue;
      }
      // Any value beyond a limit is right.
      const auto side = static_cast<double>(truth.notes.CensoringOf(data.rows[e], k));
      const long double error = side * (prediction - value) > 0 ? 0
                                : typed != nullptr
                                    ? typed->ErrorOf(prediction, data.values[e], row, columns[k])
                                    : prediction - value;
      squared += error * error;
      absolute += std::abs(error);
      energy += value * value;
    }
  }
  const uint64_t numbers = std::max<uint64_t>(data.entries() - evaluation.categories, 1);
  evaluation.rmse = static_cast<double>(std::sqrt(squared / numbers));
  evaluation.mae = static_cast<double>(absolute / numbers);
  if (energy > 0) evaluation.relative_error = static_cast<double>(std::sqrt(squared / energy));
  return evaluation;
}

}  // namespace fedmc::node
