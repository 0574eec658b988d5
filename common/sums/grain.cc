#include "common/sums/grain.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/base/simd_clones.h"
#include "common/sums/nearest_whole.h"

namespace fedmc {
namespace {

int NearestExponent(double step) { return std::ilogb(step * std::numbers::sqrt2); }

// Raises each of `peaks` to its column's largest result.
FEDMC_SIMD_CLONES void RoundRow(double of_row, const double* steps, const double* per_step,
                                std::span<double> cells, double* peaks) {
  const double per_row = ReciprocalOrZero(of_row);
#pragma omp simd
  for (size_t c = 0; c < cells.size(); ++c) {
    const double whole = NearestWhole(cells[c] * per_row * per_step[c]);
    cells[c] = whole * of_row * steps[c];
    peaks[c] = std::abs(cells[c]) > peaks[c] ? std::abs(cells[c]) : peaks[c];
  }
}

}  // namespace

Grain Grain::Near(const std::vector<double>& of_rows, std::vector<double> of_columns) {
  double logarithms = 0;
  double count = 0;
  for (const double step : of_rows) {
    logarithms += step > 0 ? std::log(step) : 0;
    count += step > 0 ? 1 : 0;
  }
  const double usual = std::exp(logarithms / std::max(count, 1.0));
  Grain grain{{}, std::move(of_columns)};
  for (double& step : grain.columns) step *= usual;
  for (const double step : of_rows) {
    grain.rows.push_back(step > 0 ? static_cast<int8_t>(std::clamp(NearestExponent(step / usual),
                                                                   -kFarthestRow, kFarthestRow))
                                  : kEmptyRow);
  }
  return grain;
}

bool Grain::Fits(size_t row_count, size_t column_count) const {
  constexpr double kFarthestColumn = 1e100;
  return rows.size() == row_count && columns.size() == column_count &&
         std::ranges::all_of(
             rows, [](int8_t row) { return row == kEmptyRow || std::abs(row) <= kFarthestRow; }) &&
         std::ranges::all_of(columns, [](double step) {
           return step >= 1 / kFarthestColumn && step <= kFarthestColumn;
         });
}

int Grain::Round(Matrix& matrix) const {
  std::vector<double> steps;
  std::vector<double> per_step;
  for (const double step : columns)
    per_step.push_back(1 / steps.emplace_back(std::ldexp(1.0, NearestExponent(step))));
  std::vector<double> peaks(columns.size());
  int finest = kFarthestRow;
  for (size_t j = 0; j < matrix.rows(); ++j) {
    RoundRow(OfRow(j), steps.data(), per_step.data(), matrix.row(j), peaks.data());
    if (rows[j] != kEmptyRow) finest = std::min<int>(finest, rows[j]);
  }
  int digits = 1;
  for (size_t c = 0; c < peaks.size(); ++c) {
    if (peaks[c] > 0 && std::isfinite(peaks[c]))
      digits = std::max(digits, std::ilogb(peaks[c]) - std::ilogb(steps[c]) - finest + 1);
  }
  return digits;
}

}  // namespace fedmc
