// What can be asked of a model: predict, complete and evaluate; list_queries.h has the lists.
// Nothing here prints.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <vector>

#include "node/model/observed_ranges.h"
#include "node/query/predictor.h"

namespace fedmc::node {

// That predictions are kept within.
struct ValueRange {
  double lowest = -INFINITY;
  double highest = INFINITY;
  // If set, it takes their place.
  std::optional<ObservedRanges> observed = std::nullopt;

  double Clip(double prediction, uint32_t row = kUnknownId, uint32_t column = kUnknownId) const {
    return (observed ? observed->At(row, column) : Bounds{lowest, highest}).Clip(prediction);
  }
};

// Of the entries of `predictor`, which must have them, less any that the fit set aside.
ObservedRanges RangesSeenBy(const Predictor& predictor);

// How many predictions had each Basis.
using BasisCounts = std::array<uint64_t, kBasisNames.size()>;

// As a transposed file has them.
BasisCounts Transposed(const BasisCounts& counts);

void WarnOfUnknownIds(const BasisCounts& counts);
// Warns if the first unknown row, or column, looks like one that the model has. `rows` and
// `columns` are the model's for those ids.
void WarnOfLookalikes(const Predictor& predictor, const Ids& row_ids,
                      std::span<const QueryRow> rows, const Ids& column_ids,
                      std::span<const uint32_t> columns);

struct FilledCell {
  double value = 0;
  bool observed = false;
  bool censored = false;  // a fill beyond the limit that the cell has
};

// Hands `take` each row of the filled-in table in turn, until it returns false. Observed entries
// stay as given. `predictor` must have its entries.
void CompleteRows(const Predictor& predictor, const ValueRange& range,
                  const std::function<bool(uint32_t row, std::span<const FilledCell>)>& take);

// One cell of that table.
FilledCell CompleteCell(const Predictor& predictor, const ValueRange& range, uint32_t row,
                        uint32_t column);

// The entry there, or NaN if there is none or it is only a limit.
double MeasuredValue(const Predictor& predictor, uint32_t row, uint32_t column);

// The columns to give a Recommender. Only a ranking model has a list for an unknown one.
StatusOr<std::vector<uint32_t>> ColumnsToList(const Predictor& predictor, const Ids& ids);

// The totals of `table` whose ids the model knows, under its numbers.
StatusOr<SparseColumns> AlignedWith(const Predictor& predictor, const Table& table);

struct Evaluation {
  double rmse = 0;
  double mae = 0;
  std::optional<double> relative_error;  // empty if all values are 0
  BasisCounts bases{};
  // Of the categories that have no order, which the errors above leave out.
  uint64_t categories = 0;
  uint64_t wrong_categories = 0;
};

// `rows` are the model's for those of `truth`.
StatusOr<Evaluation> EvaluateOn(const Predictor& predictor, const Table& truth,
                                const std::vector<QueryRow>& rows, const ValueRange& range);

}  // namespace fedmc::node
