#pragma once

#include <memory>
#include <string>

#include "common/sums/shared_model.h"
#include "node/input/id_index.h"
#include "node/input/table.h"
#include "node/kernel/column_traits.h"
#include "node/model/column_series.h"

namespace fedmc {

// What a node ends a run with. It holds no entries.
struct Model {
  std::string run_id;
  std::string method;
  Ids row_ids;
  Ids column_ids;
  SharedModel shared;
  Matrix b;  // a row of shared.width() coefficients for each column
  FieldOrder field_order;
  // For each column, if the columns have units or weights. For ranking, as MeasureInteractions
  // gives.
  std::vector<ColumnTraits> traits = {};
  // Ascending: the rows that no node has an entry in, that had too few to find their units, or that
  // are withheld and have none here; and the columns that have none.
  std::vector<uint32_t> empty_rows = {};
  std::vector<uint32_t> empty_columns = {};
  bool non_negative = false;  // whether all of the node's values were
  uint64_t seed = 0;          // that picks the held-out entries
  // If rows are withheld, for each column: the mean square of its errors there, in the units of z,
  // where the node has no other entry in the row, and where it has. Folded-in columns have none.
  Matrix withheld_errors = {};
  // Of a private job: the lowest and the highest value. Entries count as if they were within it.
  std::vector<double> value_range = {};
  // In a model of several nodes, the node of each column. It is not stored. Each node has its own
  // version of the withheld rows: those of the first are in their places, and `shared` has those of
  // the others after the catalogue's.
  std::vector<uint32_t> owners = {};
  // If it is timed, for each column. Only the first is stored. In a timed model all nodes have the
  // same withheld rows, and no row is empty.
  std::vector<SeriesFit> series_fits = {};
  std::vector<std::shared_ptr<const ColumnSeries>> series = {};
  // Of the rows that queries have added to `shared`, after the catalogue's.
  std::vector<double> added_times = {};

  double TimeOfRow(uint32_t row) const {
    const std::vector<double>& times = shared.timing.times;
    return row < times.size() ? times[row] : added_times[row - times.size()];
  }

  // The row of `shared` that `column` sees as `row`.
  uint32_t PlaceOf(uint32_t row, uint32_t column) const;
  // Whether that row is one of `empty_rows`.
  bool IsEmpty(uint32_t row, uint32_t column) const {
    return std::ranges::binary_search(empty_rows, PlaceOf(row, column));
  }

  // The level and the spread that turn a cell's z into its transformed value. Here and below,
  // either number may be kUnknownId.
  ColumnTraits UnitsAt(uint32_t row, uint32_t column) const;
  // What the column's own entries add to U b, in a timed model.
  double SeriesAt(uint32_t row, uint32_t column) const;
  double PredictZ(uint32_t row, uint32_t column) const;
  // In the units of z, of a transformed `value`.
  double ResidualOf(uint32_t row, uint32_t column, double value) const;
  // In the data's units.
  double Predict(uint32_t row, uint32_t column) const;

  void Persist(Archive& archive);
};

// What the rows of EmptySharedRows have.
inline std::string_view DescribeEmptyRows(const Model& model) {
  if (model.method == "private") return "no entry here, and too few elsewhere to be shared";
  return model.shared.treatment.units == Side::kRows
             ? "too few entries at all nodes together to be fitted"
             : "no entry at any node";
}

// Moves the values into the model's `value_range`, if it has one.
void KeepWithinRange(const Model& model, SparseColumns& data);

// Those of `empty_rows` that are not withheld.
std::vector<uint32_t> EmptySharedRows(const Model& model);

// Leaves a node's model of values only what folding in needs. Where new columns lean on the units
// and weights of the others, those stay, in columns that are empty and numbered from 1.
void ForgetColumns(Model& model);

// Refuses a model that is not finite.
Status SaveModel(const Path& path, Model& model);
StatusOr<Model> LoadModel(const Path& path);

}  // namespace fedmc
