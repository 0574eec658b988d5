#include "common/sums/timing.h"

#include <algorithm>

namespace fedmc {
namespace {

bool Ascend(const std::vector<double>& times) {
  return AllFinite(times) && std::ranges::adjacent_find(times, std::greater_equal()) == times.end();
}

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

void Timing::Persist(Archive& archive) {
  archive.Field("times", times);
  if (empty()) return;
  archive.Field("step", step);
  PersistShape(archive, "shape", shape);
  archive.Field("doubt", doubt);
  archive.Field("thin_times", thin_times);
  archive.Field("thin_factors", thin_factors);
  archive.Field("thin_variances", thin_variances);
}

void PersistShape(Archive& archive, std::string_view name, Shape& shape) {
  std::vector<double> numbers(shape.begin(), shape.end());
  archive.Field(name, numbers);
  if (numbers.size() != shape.size()) return archive.Reject(name);
  std::ranges::copy(numbers, shape.begin());
}

}  // namespace fedmc
