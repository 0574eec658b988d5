#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "common/base/matrix.h"

namespace fedmc::methods {

// The times at which the center keeps U: those of the rows, and the steps that are missing among
// them or just past their ends. Nights and weekends that never have a row stay out. There are at
// most twice as many slots as rows.
class Slots {
 public:
  static constexpr uint32_t kNone = UINT32_MAX;

  // Both are in one unit, and `row_times` ascend.
  Slots(std::span<const double> row_times, std::vector<double> seasons);

  size_t size() const { return times_.size(); }
  const std::vector<double>& times() const { return times_; }
  double step() const { return step_; }
  const std::vector<double>& seasons() const { return seasons_; }
  // The slot of each row.
  const std::vector<uint32_t>& of_rows() const { return of_rows_; }

  // For each slot, the earlier one that is `length` before it, to within half a step; or kNone.
  std::vector<uint32_t> Before(double length) const;

  // `by_slot` at the rows, padded with zeros to `width`.
  Matrix AtRows(const Matrix& by_slot, size_t width) const;
  // The first `width` columns of `by_row`, with zeros at the other slots.
  Matrix AtSlots(const Matrix& by_row, size_t width) const;
  std::vector<double> AtSlots(const std::vector<double>& by_row) const;

  // Fills the slots whose `counts` are 0 along straight lines.
  void Interpolate(const std::vector<double>& counts, Matrix& by_slot) const;

 private:
  std::vector<double> MissingSteps(std::span<const double> row_times) const;

  double step_;
  std::vector<double> seasons_;
  std::vector<double> times_;
  std::vector<uint32_t> of_rows_;
};

}  // namespace fedmc::methods
