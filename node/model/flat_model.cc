#include "node/model/flat_model.h"

#include <functional>

namespace fedmc {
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

}  // namespace

FlatModel Flatten(const Model& model) {
  const SharedModel& shared = model.shared;
  FlatModel flat;
  // Taking a common mean out of the levels would cost the small ones their digits.
  flat.mean = shared.treatment.units == Side::kNone ? shared.shift : 0;
  Unfold(
      shared.u, shared, Side::kRows, [&](uint32_t j) { return model.UnitsAt(j, kUnknownId); },
      flat.row_factors, flat.row_offsets);
  Unfold(
      model.b, shared, Side::kColumns, [&](uint32_t k) { return model.UnitsAt(kUnknownId, k); },
      flat.column_factors, flat.column_offsets);
  return flat;
}

}  // namespace fedmc
