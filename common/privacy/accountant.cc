#include "common/privacy/accountant.h"

#include <cmath>

namespace fedmc {
namespace {

// Up to here, both factors of the second term are within the range of a long double.
constexpr double kHighestEpsilon = 5000;

double DeltaOf(double cost, double epsilon) {
  const auto normal = [](long double x) { return std::erfc(-x / std::sqrt(2.0L)) / 2; };
  const long double shift = std::sqrt(static_cast<long double>(cost));
  return static_cast<double>(normal(shift / 2 - epsilon / shift) -
                             std::exp(static_cast<long double>(epsilon)) *
                                 normal(-shift / 2 - epsilon / shift));
}

// The last number, going from `safe` towards `unsafe`, at which `holds`.
template <typename Holds>
double Boundary(double safe, double unsafe, Holds holds) {
  for (int step = 0; step < 100; ++step) {
    const double middle = (safe + unsafe) / 2;
    (holds(middle) ? safe : unsafe) = middle;
  }
  return safe;
}

}  // namespace

double EpsilonOf(double cost, double delta) {
  if (cost <= 0 || DeltaOf(cost, 0) <= delta) return 0;
  if (!(DeltaOf(cost, kHighestEpsilon) <= delta)) return INFINITY;
  return Boundary(kHighestEpsilon, 0,
                  [&](double epsilon) { return DeltaOf(cost, epsilon) <= delta; });
}

double BudgetOf(double epsilon, double delta) {
  return Boundary(0, 2 * epsilon + 1, [&](double cost) { return DeltaOf(cost, epsilon) <= delta; });
}

double ShownEpsilon(double cost, double delta) {
  const double epsilon = EpsilonOf(cost, delta);
  if (epsilon == 0 || std::isinf(epsilon)) return epsilon;
  const double units = std::pow(10.0, 5 - std::floor(std::log10(epsilon)));
  return std::ceil(epsilon * units) / units;
}

}  // namespace fedmc
