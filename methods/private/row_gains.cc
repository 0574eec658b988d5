#include "methods/private/row_gains.h"

#include <algorithm>
#include <cmath>

#include "methods/private/rules.h"

namespace fedmc::methods {

// A gain g buys a cell of a row of mass m the precision p = budget (g m)^2, at a price of m g^2.
// The error m / (p + 1 / prior) is least for its price where p = level m - 1 / prior, with one
// level for all cells.
Matrix PlanRowGains(const RowMasses& rows, size_t rank, double budget) {
  const PrivateRules& rules = kPrivateRules;
  const auto square_gain = [&](double mass, double prior, double level) {
    return (std::max(level * mass - 1 / prior, 0.0) + rules.least_gain * level * mass) /
           (rules.efficiency * budget * mass * mass);
  };
  double low = 1e-20;
  double high = 1e20;
  while (high > 1.01 * low) {
    const double level = std::sqrt(low * high);
    double price = 0;
    for (const double mass : rows.masses) {
      price += mass * (static_cast<double>(rank) * square_gain(mass, rules.factor_variance, level) +
                       square_gain(mass, rules.offset_variance, level));
    }
    (price > rows.total ? high : low) = level;
  }
  Matrix gains(rows.masses.size(), 2);
  for (size_t j = 0; j < gains.rows(); ++j) {
    gains(j, 0) = std::sqrt(square_gain(rows.masses[j], rules.factor_variance, high));
    gains(j, 1) = std::sqrt(square_gain(rows.masses[j], rules.offset_variance, high));
  }
  return gains;
}

}  // namespace fedmc::methods
