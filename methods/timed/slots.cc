#include "methods/timed/slots.h"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "common/time/timeline.h"

namespace fedmc::methods {
namespace {

// A gap is whole steps if it is this near to them, and the rows are on a grid if this share is.
constexpr double kLeeway = 0.2;
constexpr double kOnGrid = 0.8;
// With no season, a longer gap gains nothing over a straight line.
constexpr double kMostStepsWithoutSeason = 256;
// Past the ends, slots reach for a season or for this many steps.
constexpr double kStepsPastEnds = 16;

struct Gap {
  double start;
  double step;
  size_t steps;  // the missing ones are all but the last
};

}  // namespace

Slots::Slots(std::span<const double> row_times, std::vector<double> seasons)
    : step_(StepOf(row_times)), seasons_(std::move(seasons)) {
  std::ranges::merge(row_times, MissingSteps(row_times), std::back_inserter(times_));
  times_.erase(std::unique(times_.begin(), times_.end()), times_.end());
  for (uint32_t slot = 0; of_rows_.size() < row_times.size(); ++slot) {
    if (times_[slot] == row_times[of_rows_.size()]) of_rows_.push_back(slot);
  }
}

std::vector<double> Slots::MissingSteps(std::span<const double> rows) const {
  const auto count = static_cast<double>(rows.size());
  const double most_steps =
      std::min(seasons_.empty() ? kMostStepsWithoutSeason : 4 * seasons_.back() / step_, 8 * count);
  std::vector<Gap> gaps;
  double whole = 0;
  for (size_t j = 1; j < rows.size(); ++j) {
    const double length = rows[j] - rows[j - 1];
    const double steps = std::round(length / step_);
    if (steps < 1 || std::abs(length / step_ - steps) > kLeeway) continue;
    ++whole;
    if (steps > 1 && steps <= most_steps)
      gaps.push_back({rows[j - 1], length / steps, static_cast<size_t>(steps)});
  }
  if (whole < kOnGrid * (count - 1)) return {};
  const auto past_ends = static_cast<size_t>(
      std::min(std::max(kStepsPastEnds, seasons_.empty() ? 0 : seasons_[0] / step_), count / 4));
  gaps.push_back({rows.front(), -step_, past_ends + 1});
  gaps.push_back({rows.back(), step_, past_ends + 1});
  std::ranges::stable_sort(gaps, {}, &Gap::steps);

  const auto has_row = [&](double time) {
    const auto next = std::ranges::lower_bound(rows, time - step_ / 2);
    return next != rows.end() && *next < time + step_ / 2;
  };
  const auto recurs = [&](double time) {
    return seasons_.empty() || std::ranges::any_of(seasons_, [&](double season) {
             return has_row(time - season) || has_row(time + season) ||
                    has_row(time - 2 * season) || has_row(time + 2 * season);
           });
  };
  std::vector<double> missing;
  for (const Gap& gap : gaps) {
    for (size_t i = 1; i < gap.steps && missing.size() < rows.size(); ++i) {
      const double time = gap.start + static_cast<double>(i) * gap.step;
      if (recurs(time)) missing.push_back(time);
    }
  }
  std::ranges::sort(missing);
  return missing;
}

std::vector<uint32_t> Slots::Before(double length) const {
  std::vector<uint32_t> before(size(), kNone);
  for (uint32_t slot = 0, earlier = 0; slot < size(); ++slot) {
    const auto miss = [&](uint32_t other) {
      return std::abs(times_[slot] - length - times_[other]);
    };
    while (earlier + 1 < slot && miss(earlier + 1) <= miss(earlier)) ++earlier;
    if (earlier < slot && miss(earlier) < step_ / 2) before[slot] = earlier;
  }
  return before;
}

Matrix Slots::AtRows(const Matrix& by_slot, size_t width) const {
  Matrix by_row(of_rows_.size(), width);
  for (size_t j = 0; j < by_row.rows(); ++j)
    std::ranges::copy(by_slot.row(of_rows_[j]), by_row.row(j).begin());
  return by_row;
}

Matrix Slots::AtSlots(const Matrix& by_row, size_t width) const {
  Matrix by_slot(size(), width);
  for (size_t j = 0; j < by_row.rows(); ++j)
    std::ranges::copy(by_row.row(j).first(width), by_slot.row(of_rows_[j]).begin());
  return by_slot;
}

std::vector<double> Slots::AtSlots(const std::vector<double>& by_row) const {
  std::vector<double> by_slot(size());
  for (size_t j = 0; j < by_row.size(); ++j) by_slot[of_rows_[j]] = by_row[j];
  return by_slot;
}

void Slots::Interpolate(const std::vector<double>& counts, Matrix& by_slot) const {
  for (size_t first = 0, end = 0; first < size(); first = end + 1) {
    for (end = first; end < size() && counts[end] == 0;) ++end;
    if (first == 0 && end == size()) return;
    const size_t before = first > 0 ? first - 1 : end;
    const size_t after = end < size() ? end : before;
    for (size_t slot = first; slot < end; ++slot) {
      const double share =
          before == after ? 0 : (times_[slot] - times_[before]) / (times_[after] - times_[before]);
      for (size_t c = 0; c < by_slot.columns(); ++c)
        by_slot(slot, c) = std::lerp(by_slot(before, c), by_slot(after, c), share);
    }
  }
}

}  // namespace fedmc::methods
