#include "node/query/answers.h"

#include <cmath>

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/input/entry_list.h"

namespace fedmc::node {
namespace {

// Warns, unless the user has chosen a range already.
void AdviseOn(const NegativeFills& fills, const ValueRange& range, const Predictor& predictor) {
  if (const std::string_view note = predictor.family().traits().note_on_predictions; !note.empty())
    return Warn("{}", note);
  if (range.observed || std::isfinite(range.lowest)) return;
  if (const std::optional<std::string> advice = fills.Advice(predictor.trained()))
    Warn("{}", *advice);
}

}  // namespace

void AnswerQueries(const Predictor& predictor, const Queries& queries, const ValueRange& range,
                   const Intervals* intervals,
                   const std::function<bool(const Entry&, const Answer&)>& take) {
  const bool transposed = queries.cells.field_order.transposed;
  NegativeFills fills;
  BasisCounts counts{};
  for (uint64_t i = 0; i < queries.cells.size(); ++i) {
    const Entry cell = queries.cells[i];
    QueryRow row = queries.rows[cell.row];
    if (!queries.cells.times.empty()) row.when = queries.cells.times[i];
    const uint32_t column = queries.columns[cell.column];
    const Basis basis = predictor.BasisOf(row, column);
    Answer answer{range.Clip(predictor.scorer()->Predict(row, column), row.row, column),
                  transposed ? Transposed(basis) : basis};
    if (intervals != nullptr) answer.interval = intervals->At(row, column, range);
    ++counts[static_cast<size_t>(answer.basis)];
    fills.Add(answer.value, predictor.trained().non_negative);
    if (!take(cell, answer)) return;
  }
  AdviseOn(fills, range, predictor);
  WarnOfUnknownIds(counts);
  WarnOfLookalikes(predictor, queries.cells.row_ids, queries.rows, queries.cells.column_ids,
                   queries.columns);
}

void Filler::Advise() const {
  const Model& model = predictor_.view().WholeModel();
  AdviseOn(fills_, range_, predictor_);
  const bool has_range = range_.observed || std::isfinite(range_.lowest);
  if (const auto advice = impossible_.Advice();
      advice && !has_range && !predictor_.family().traits().is_judged_by_lists)
    Warn("{}", *advice);
  if (const std::string rows = DescribeEmptyRows(predictor_.family(), model); !rows.empty())
    Warn("{}, so the imputed values there are only averages", rows);
  if (const std::string rows = DescribeUnmeasuredRows(model); !rows.empty()) Warn("{}", rows);
  // A visit with no entries is filled from the person's others.
  if (const std::vector<uint32_t>& empty = model.empty_columns;
      !empty.empty() && !model.shared.mixture.HasVisits()) {
    const bool lines = model.field_order.transposed;
    Warn("{} no entries, first {}, so the imputed values there are only averages",
         Count(empty.size(), lines ? "line has" : "column has",
               lines ? "lines have" : "columns have"),
         Quote(model.column_ids[empty[0]]));
  }
}

}  // namespace fedmc::node
