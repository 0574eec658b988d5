// Predictions and fills as users get them, with the warnings that go with them.
#pragma once

#include <functional>

#include "node/input/entry_list.h"
#include "node/query/intervals.h"
#include "node/query/queries.h"
#include "node/variables/advice.h"

namespace fedmc::node {

struct Answer {
  double value = 0;
  Basis basis = Basis::kModel;  // the way round that the queries are
  Interval interval = {};       // if there are intervals
};

// The cells that are asked about, with the model's numbers for their ids.
struct Queries {
  EntryList cells;
  std::vector<QueryRow> rows;
  std::vector<uint32_t> columns;
};

// Hands `take` each of the queries in turn, until it returns false; then warns of unknown ids and
// of negative fills. `intervals` may be null.
void AnswerQueries(const Predictor& predictor, const Queries& queries, const ValueRange& range,
                   const Intervals* intervals,
                   const std::function<bool(const Entry&, const Answer&)>& take);

// With the columns that were folded in. Its entries are empty unless `predictor` has them.
inline TableView TableOf(const Predictor& predictor) {
  const Model& model = predictor.view().WholeModel();
  return {model.row_ids, model.column_ids, predictor.view().WholeEntries(), model.field_order};
}

// Fills cells of the table, and counts those that it should advise on. `predictor` must have its
// entries, and outlive it.
class Filler {
 public:
  Filler(const Predictor& predictor, ValueRange range)
      : predictor_(predictor),
        range_(std::move(range)),
        seen_(range_.observed ? *range_.observed : RangesSeenBy(predictor)),
        impossible_(TableOf(predictor)) {}

  FilledCell At(uint32_t row, uint32_t column) {
    return Note(CompleteCell(predictor_, range_, row, column), row, column);
  }
  // For a cell from CompleteRows.
  FilledCell Note(const FilledCell& cell, uint32_t row, uint32_t column) {
    if (cell.observed) return cell;
    fills_.Add(cell.value, seen_.At(row, column).lowest >= 0);
    impossible_.Add(row, column, cell.value);
    return cell;
  }
  // An observed cell's is its value.
  static Interval IntervalOf(const FilledCell& cell, uint32_t row, uint32_t column,
                             const Intervals& intervals, const ValueRange& range) {
    return cell.observed ? Interval{cell.value, cell.value}
                         : intervals.At(row, column, cell.censored ? ValueRange() : range);
  }
  // Warns of negative and impossible fills, and of rows that have no entries.
  void Advise() const;

  const ValueRange& range() const { return range_; }

 private:
  const Predictor& predictor_;
  ValueRange range_;
  ObservedRanges seen_;
  NegativeFills fills_;
  ImpossibleFills impossible_;
};

}  // namespace fedmc::node
