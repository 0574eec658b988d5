#pragma once

#include <algorithm>
#include <memory>
#include <string>

#include "common/model/shared_model.h"
#include "node/data/column_traits.h"
#include "node/input/table.h"
#include "node/kernel/kernel.h"
#include "node/model/column_fit.h"
#include "node/model/site_fit.h"

namespace fedmc::node {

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
  bool non_negative = false;     // whether all of the node's values were
  uint64_t seed = 0;             // that picks the held-out entries
  bool held_out_latest = false;  // as in Table
  bool rank_limited = false;     // whether a policy held the shared rank down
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
  std::vector<ResidualProcess> processes = {};
  std::vector<std::shared_ptr<const SmoothedResiduals>> smoothed = {};
  // For each node. Only one is stored.
  std::vector<SiteFit> sites = std::vector<SiteFit>(1);
  // With a mixture, for each column and then each row: what it adds to U b, and the standard
  // deviation of a new value, or 0 in a row that it lacks. Both are in the units of z.
  Matrix forecasts = {};

  void SetColumns(ColumnFits fits) {
    b = std::move(fits.b);
    traits = std::move(fits.traits);
  }
  // Sets `empty_columns` and `non_negative`, from the entries that it was solved on.
  void NoteEntries(const SparseColumns& data) {
    empty_columns = data.EmptyColumns();
    non_negative = std::ranges::all_of(data.values, [](double value) { return value >= 0; });
  }

  // Here and below, either number may be kUnknownId.
  ColumnFit FitOf(uint32_t column) const;

  // The row of `shared` that a column sees as `row`.
  uint32_t PlaceOf(uint32_t row, const ColumnFit& column) const;
  // Whether that row is one of `empty_rows`.
  bool IsEmpty(uint32_t row, const ColumnFit& column) const {
    return std::ranges::binary_search(empty_rows, PlaceOf(row, column));
  }
  bool IsUnmeasured(uint32_t row, const ColumnFit& column) const {
    return std::ranges::binary_search(sites[column.owner].unmeasured, row);
  }

  // The level and the spread that turn a cell's z into its transformed value.
  ColumnTraits UnitsAt(uint32_t row, const ColumnFit& column) const;
  // What the column's own entries add to U b, in a timed model.
  double SmoothedResidualAt(uint32_t row, const ColumnFit& column) const;
  double PredictZ(uint32_t row, const ColumnFit& column) const;
  // In the data's units.
  double ValueOf(double z, uint32_t row, const ColumnFit& column) const;
  // In the units of z, of a transformed `value`.
  double ResidualOf(uint32_t row, const ColumnFit& column, double value) const;

  double ResidualOf(uint32_t row, uint32_t column, double value) const {
    return ResidualOf(row, FitOf(column), value);
  }
  double Predict(uint32_t row, uint32_t column) const {
    const ColumnFit fit = FitOf(column);
    return ValueOf(PredictZ(row, fit), row, fit);
  }

  void Persist(Archive& archive);
};

// Whether its rows are the variables of a table, and its columns are records.
inline bool IsOfRecords(const Model& model) {
  return !model.shared.mixture.empty() ||
         (model.field_order.transposed && model.shared.treatment.units == Side::kRows);
}

// Moves the values into the model's `value_range`, if it has one.
void KeepWithinRange(const Model& model, SparseColumns& data);

// Those of `empty_rows` that are not withheld, nor a category whose levels stand for it.
std::vector<uint32_t> EmptySharedRows(const Model& model);

// Leaves a node's model of values only what folding in needs. Where new columns lean on the units
// and weights of the others, those stay, in columns that are empty and numbered from 1.
void ForgetColumns(Model& model);

// Refuses a model that is not finite.
Status SaveModel(const Path& path, Model& model);
StatusOr<Model> LoadModel(const Path& path);

}  // namespace fedmc::node
