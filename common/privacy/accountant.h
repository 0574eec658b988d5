// The exact privacy of Gaussian sums. A sum that one column moves by at most 1, with noise of
// standard deviation m, costs 1 / m^2. Costs add up, also when each m is chosen from the sums
// before it, and any sums of total cost c are as private as one of that cost:
//
//   delta = Phi(sqrt(c) / 2 - epsilon / sqrt(c)) - e^epsilon Phi(-sqrt(c) / 2 - epsilon / sqrt(c)).
#pragma once

namespace fedmc {

// What a job may announce.
inline constexpr double kLeastEpsilon = 0.01;
inline constexpr double kMostEpsilon = 1000;
inline constexpr double kLeastDelta = 1e-12;
inline constexpr double kMostDelta = 0.01;
inline constexpr double kUsualDelta = 1e-5;

inline double CostOf(double multiplier) { return 1 / (multiplier * multiplier); }

// The least epsilon that `cost` keeps to at `delta`. It may be infinite.
double EpsilonOf(double cost, double delta);

// The most that may be spent within `epsilon` and `delta`.
double BudgetOf(double epsilon, double delta);

// For people: rounded up to six digits.
double ShownEpsilon(double cost, double delta);

}  // namespace fedmc
