#include "node/families/timed/factor_path.h"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "common/time/timeline.h"
#include "node/input/row_times.h"

namespace fedmc::node {

FactorPath::FactorPath(const SharedModel& model)
    : model_(model), timing_(model.timing), squared_steps_(model.rank()) {
  std::ranges::set_union(timing_.times, timing_.thin_times, std::back_inserter(times_));
  for (const double time : times_)
    knots_.push_back({PlaceOfTime(timing_.times, time), PlaceOfTime(timing_.thin_times, time)});
  for (size_t i = 1; i < knots_.size(); ++i) {
    const double steps = std::max((times_[i] - times_[i - 1]) / timing_.step, 1.0);
    for (size_t c = 0; c < squared_steps_.size(); ++c) {
      squared_steps_[c] += std::pow(FactorAt(knots_[i], c) - FactorAt(knots_[i - 1], c), 2) /
                           steps / static_cast<double>(knots_.size() - 1);
    }
  }
}

double FactorPath::FactorAt(const Knot& knot, size_t factor) const {
  return knot.row != kUnknownId ? model_.u(knot.row, factor)
                                : timing_.thin_factors(knot.thin, factor);
}

FactorPath::Stretch FactorPath::Around(double time) const {
  const size_t after = std::ranges::lower_bound(times_, time) - times_.begin();
  if (times_[after] == time) return {knots_[after], knots_[after], 0, 0};
  const double length = times_[after] - times_[after - 1];
  return {knots_[after - 1], knots_[after], (time - times_[after - 1]) / length,
          length / timing_.step};
}

std::vector<double> FactorPath::FactorsAt(double time) const {
  const Stretch stretch = Around(time);
  std::vector<double> factors;
  for (size_t c = 0; c < squared_steps_.size(); ++c)
    factors.push_back(
        std::lerp(FactorAt(stretch.before, c), FactorAt(stretch.after, c), stretch.share));
  return factors;
}

// Between two knots, a factor strays from the straight line as a random walk would.
double FactorPath::VarianceOfFit(double time, std::span<const double> b) const {
  const Stretch stretch = Around(time);
  const double astray = stretch.steps * stretch.share * (1 - stretch.share);
  double variance = 0;
  for (size_t c = 0; c < squared_steps_.size(); ++c) {
    const auto excess = [&](const Knot& knot) {
      return knot.thin != kUnknownId ? timing_.thin_variances(knot.thin, c) : 0;
    };
    variance += std::pow(b[c], 2) *
                std::min(std::lerp(excess(stretch.before), excess(stretch.after), stretch.share) +
                             astray * squared_steps_[c],
                         1.0);
  }
  return variance;
}

}  // namespace fedmc::node
