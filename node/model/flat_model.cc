#include "node/model/flat_model.h"

#include <algorithm>
#include <functional>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "node/input/id_index.h"

namespace fedmc::node {
namespace {

// One side's `coefficients` as factors and offsets, in the units of each of its lines.
void Unfold(const Matrix& coefficients, const SharedModel& shared, Side side,
            const std::function<ColumnTraits(uint32_t)>& units_of, Matrix& factors,
            Matrix& offsets) {
  const Side units = shared.treatment.units;
  const size_t rank = shared.rank();
  const bool extra = shared.offsets && units != Side::kNone;
  factors = Matrix(coefficients.rows(), rank + (extra ? 1 : 0));
  offsets = Matrix(coefficients.rows(), 1);
  for (uint32_t i = 0; i < coefficients.rows(); ++i) {
    const ColumnTraits own = units_of(i);
    const bool carries_units = units == side || (units == Side::kNone && side == Side::kColumns);
    for (size_t c = 0; c < rank; ++c)
      factors(i, c) = (carries_units ? own.spread : 1) * coefficients(i, c);
    const double offset = shared.offsets ? coefficients(i, rank) : 0;
    if (extra) factors(i, rank) = units == side ? own.spread : offset;
    if (units == side || units == Side::kNone)
      offsets(i, 0) = (units == side ? own.level : 0) + own.spread * offset;
  }
}

// No one set of row factors serves the columns of several nodes in a withheld row. So each later
// node gets factors of its own, which hold how its rows differ from the first node's.
void SeparateOwners(const Model& model, FlatModel& flat) {
  const std::vector<uint32_t>& withheld = model.shared.withholding.rows;
  const size_t rows = model.row_ids.size();
  const size_t rank = flat.row_factors.columns();
  const size_t later = (flat.row_factors.rows() - rows) / withheld.size();
  Matrix row_factors(rows, rank + later * (rank + 1));
  Matrix row_offsets(rows, 1);
  for (size_t j = 0; j < rows; ++j) {
    std::ranges::copy(flat.row_factors.row(j), row_factors.row(j).begin());
    row_offsets(j, 0) = flat.row_offsets(j, 0);
  }
  for (size_t place = rows; place < flat.row_factors.rows(); ++place) {
    const size_t j = withheld[(place - rows) % withheld.size()];
    const size_t first = rank + (place - rows) / withheld.size() * (rank + 1);
    for (size_t c = 0; c < rank; ++c)
      row_factors(j, first + c) = flat.row_factors(place, c) - flat.row_factors(j, c);
    row_factors(j, first + rank) = flat.row_offsets(place, 0) - flat.row_offsets(j, 0);
  }
  Matrix column_factors(flat.column_factors.rows(), row_factors.columns());
  for (size_t k = 0; k < column_factors.rows(); ++k) {
    std::ranges::copy(flat.column_factors.row(k), column_factors.row(k).begin());
    if (k >= model.owners.size() || model.owners[k] == 0) continue;
    double* own = &column_factors(k, rank + (model.owners[k] - 1) * (rank + 1));
    *std::ranges::copy(flat.column_factors.row(k), own).out = 1;
  }
  flat = {flat.mean, std::move(row_factors), std::move(column_factors), std::move(row_offsets),
          std::move(flat.column_offsets)};
}

// What the columns' smoothed residuals add is a matrix of full rank. Its shorter side gets the
// identity.
void AppendResiduals(const Model& model, FlatModel& flat) {
  const size_t rows = flat.row_factors.rows();
  const size_t columns = flat.column_factors.rows();
  const size_t rank = flat.row_factors.columns();
  for (Matrix* factors : {&flat.row_factors, &flat.column_factors})
    *factors = Resized(*factors, factors->rows(), rank + std::min(rows, columns));
  Matrix& identity = columns <= rows ? flat.column_factors : flat.row_factors;
  for (size_t i = 0; i < identity.rows(); ++i) identity(i, rank + i) = 1;
  for (uint32_t k = 0; k < columns; ++k) {
    const ColumnFit fit = model.FitOf(k);
    for (uint32_t j = 0; j < rows; ++j) {
      (columns <= rows ? flat.row_factors(j, rank + k) : flat.column_factors(k, rank + j)) =
          model.UnitsAt(j, fit).spread * model.SmoothedResidualAt(j, fit);
    }
  }
}

// What a mixture adds is of full rank too, and a table has few rows.
void AppendForecasts(const Model& model, FlatModel& flat) {
  const size_t rows = flat.row_factors.rows();
  Matrix leads(flat.column_factors.rows(), rows);
  for (uint32_t k = 0; k < leads.rows(); ++k) {
    const ColumnFit fit = model.FitOf(k);
    for (uint32_t j = 0; j < rows; ++j)
      leads(k, j) = model.UnitsAt(j, fit).spread * fit.forecasts[size_t{2} * j];
  }
  flat.row_factors = SideBySide(flat.row_factors, Diagonal(std::vector(rows, 1.0)));
  flat.column_factors = SideBySide(flat.column_factors, leads);
  flat.mixture_factors = rows;
}

}  // namespace

FlatModel Flatten(const Model& model) {
  const SharedModel& shared = model.shared;
  FlatModel flat;
  // Taking a common mean out of the levels would cost the small ones their digits.
  flat.mean = shared.treatment.units == Side::kNone ? shared.shift : 0;
  Unfold(
      shared.u, shared, Side::kRows, [&](uint32_t j) { return model.UnitsAt(j, {}); },
      flat.row_factors, flat.row_offsets);
  Unfold(
      model.b, shared, Side::kColumns,
      [&](uint32_t k) { return model.UnitsAt(kUnknownId, model.FitOf(k)); }, flat.column_factors,
      flat.column_offsets);
  flat.series_factors = std::min(model.row_ids.size(), model.processes.size());
  if (flat.series_factors > 0) {
    AppendResiduals(model, flat);
  } else if (shared.u.rows() > model.row_ids.size()) {
    SeparateOwners(model, flat);
  }
  if (!model.forecasts.empty()) AppendForecasts(model, flat);
  return flat;
}

FlatModel Flatten(const Scorer& scorer) {
  FlatModel flat = Flatten(scorer.view().WholeModel());
  const FactorPair local = scorer.LocalFactors();
  flat.local_factors = local.rows.columns();
  if (flat.local_factors == 0) return flat;
  const auto insert = [&](const Matrix& more, Matrix& factors) {
    std::vector<size_t> series(flat.series_factors);
    const size_t shared = factors.columns() - series.size();
    std::iota(series.begin(), series.end(), shared);
    factors = SideBySide(SideBySide(Resized(factors, factors.rows(), shared), more),
                         SelectColumns(factors, series));
  };
  insert(local.rows, flat.row_factors);
  insert(local.columns, flat.column_factors);
  return flat;
}

}  // namespace fedmc::node
