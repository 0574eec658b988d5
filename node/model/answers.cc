#include "node/model/answers.h"

#include "common/base/log.h"
#include "common/base/text.h"

namespace fedmc {
namespace {

// Warns, unless the user has chosen a range already.
void AdviseOn(const NegativeFills& fills, const ValueRange& range, const Model& model) {
  if (model.shared.IsRanking())
    return Warn(
        "this model is for ranking: its numbers are scores, which only order a column's rows");
  if (range.observed || std::isfinite(range.lowest)) return;
  if (const std::optional<std::string> advice = fills.Advice(model)) Warn("{}", *advice);
}

}  // namespace

Status AnswerQueries(const Predictor& predictor, const EntryList& queries, const ValueRange& range,
                     Intervals* intervals,
                     const std::function<bool(const Entry&, const Answer&)>& take) {
  const bool transposed = queries.field_order.transposed;
  const std::vector<uint32_t> rows = predictor.FindRows(queries.row_ids);
  ASSIGN_OR_RETURN(const std::vector<uint32_t> columns, predictor.FindColumns(queries.column_ids));
  NegativeFills fills;
  bool wanted = true;
  ASSIGN_OR_RETURN(BasisCounts counts,
                   PredictCells(predictor, queries, range, [&](const Entry& cell, Basis basis) {
                     Answer answer{cell.value, transposed ? Transposed(basis) : basis};
                     if (intervals != nullptr)
                       answer.interval = intervals->At(rows[cell.row], columns[cell.column], range);
                     fills.Add(cell.value, predictor.model().non_negative);
                     return wanted = take(cell, answer);
                   }));
  if (!wanted) return OkStatus();
  AdviseOn(fills, range, predictor.model());
  if (transposed) std::swap(counts[1], counts[2]);
  WarnOfUnknownIds(counts);
  return OkStatus();
}

void Filler::Advise() const {
  const Model& model = predictor_.model();
  AdviseOn(fills_, range_, model);
  if (const std::vector<uint32_t> empty = EmptySharedRows(model); !empty.empty()) {
    Warn("{} {}, first {}, so the fills there are only usual levels",
         Count(empty.size(), "row has", "rows have"), DescribeEmptyRows(model),
         Quote(model.row_ids[empty[0]]));
  }
  if (const std::vector<uint32_t>& empty = model.empty_columns; !empty.empty()) {
    const bool lines = model.field_order.transposed;
    Warn("{} no entries, first {}, so the fills there are only usual levels",
         Count(empty.size(), lines ? "line has" : "column has",
               lines ? "lines have" : "columns have"),
         Quote(model.column_ids[empty[0]]));
  }
}

}  // namespace fedmc
