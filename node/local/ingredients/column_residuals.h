#pragma once

#include <array>
#include <span>
#include <string_view>
#include <vector>

#include "node/model/scorer.h"

namespace fedmc::node {

// What a scorer leaves unexplained of a column's entries, in their order and in the units of z.
// None goes beyond `cap`, so that an outlier has little say.
std::vector<double> ResidualsOf(const Scorer& scorer, uint32_t column, double cap);

// How far a `value`, in the data's units, lies from the prediction, in the units of z. It is 0 in a
// constant line.
double ErrorOf(const Scorer& scorer, const QueryRow& row, uint32_t column, double value);

// The latest of a cell's times, or NaN. `times` is as ModelView::TimesOf gives.
double LatestTimeOf(const ColumnEntries& times, uint32_t row);

struct TimeScale {
  std::string_view name;
  double seconds;
};

// From ratings that were sent together, through the mood of one visit, to a taste that drifts.
inline constexpr std::array kTimeScales{TimeScale{"same_second", 1},  TimeScale{"same_minute", 30},
                                        TimeScale{"same_visit", 1e3}, TimeScale{"same_day", 3e4},
                                        TimeScale{"same_weeks", 1e6}, TimeScale{"same_year", 3e7}};
using ByTimeScale = std::array<double, kTimeScales.size()>;

// One column's residuals, by when their entries were made.
class ResidualsInTime {
 public:
  ResidualsInTime() = default;
  ResidualsInTime(const Scorer& scorer, uint32_t column, double cap);

  // Means that weigh each residual by its nearness to `when`, and that are 0 where none is near.
  ByTimeScale MeansAround(double when) const;

 private:
  std::vector<std::pair<double, double>> residuals_;  // each after its time, the earliest first
};

}  // namespace fedmc::node
