#include "common/model/timing.h"

#include <algorithm>
#include <cmath>

#include "common/time/timeline.h"

namespace fedmc {
namespace {

bool IsFinite(const Matrix& matrix, size_t rows, size_t columns) {
  return matrix.rows() == rows && (matrix.columns() == columns || rows == 0) &&
         AllFinite(matrix.cells());
}

}  // namespace

bool Timing::Fits(size_t rows, size_t rank) const {
  if (empty()) return doubt.empty() && thin_times.empty();
  return times.size() == rows && Ascend(times) && step > 0 &&
         std::isfinite(ClockAt(times.back())) && IsShape(shape) &&
         (doubt.empty() || IsFinite(doubt, rows, rank)) && Ascend(thin_times) &&
         IsFinite(thin_factors, thin_times.size(), rank) &&
         IsFinite(thin_variances, thin_times.size(), rank) &&
         std::ranges::all_of(thin_variances.cells(), [](double cell) { return cell >= 0; });
}

ModelFields Timing::Fields() {
  ModelFields fields{PerRow("times", &times, NAN),
                     {"step", &step},
                     {"shape", &shape},
                     PerRow("doubt", &doubt),
                     {"thin_times", &thin_times},
                     {"thin_factors", &thin_factors},
                     {"thin_variances", &thin_variances}};
  for (ModelField& field : std::span(fields).subspan(1)) field.stored_with = &times;
  return fields;
}

}  // namespace fedmc
