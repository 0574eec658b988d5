#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <string_view>

#include "common/base/matrix.h"

namespace fedmc {

// Sums over a node's columns, or the total of those over all nodes.
struct Sums {
  Matrix rows;
  // width x width: the sum over entries of b b', with 1 in place of the column offset.
  Matrix curvature;
  // width x width: the sum over columns of b b'. If the model has noise, both include Cov(b).
  // For a noisy request, one row of statistics instead.
  Matrix moments;

  double entries = 0;        // in `score`
  double columns = 0;        // with an entry in `solve`
  double value_sum = 0;      // a census: of z
  double absolute_sum = 0;   // a census: of |z|
  double squared_error = 0;  // of the entries in `score`; a census: of z; ranking: the nodes' loss
  double penalty = 0;        // of d_c b_c^2
  double uncertainty = 0;    // of noise * log det(the column's normal matrix)
  double test_entries = 0;
  double test_squared_error = 0;
  double nodes = 0;  // how many answers were added

  double excess = 0;  // the loss of the residuals beyond the cap, which `squared_error` leaves out
  // The two squared errors with no weight and no cap, in units of the model's scale.
  double plain_squared_error = 0;
  double plain_test_squared_error = 0;
  // `test_squared_error` as if no residual were larger than each of kTestCaps.
  double test_under_eighth = 0;
  double test_under_quarter = 0;
  double test_under_half = 0;
  double test_under_one = 0;
  double test_under_two = 0;
  double test_under_four = 0;
  // For spreads: the members of a SpreadSums. A timed model sums the first two, of the columns'
  // noise.
  double spread_entries = 0;
  double log_spread = 0;
  double log_spread_squares = 0;
  // Under a timed model: the two test errors of a straight line between a column's fitted entries.
  double interpolated_error = 0;
  double plain_interpolated_error = 0;

  // Those that only one kind of request has. Read and write them through a Scalar.
  std::map<std::string_view, double> named = {};

  // In standard units.
  double FitError() const { return std::sqrt(squared_error / std::max(entries, 1.0)); }
};

// One number of an answer: a member of Sums, or one of its named ones.
class Scalar {
 public:
  constexpr Scalar(double Sums::*member) : member_(member) {}
  // `name` must be a literal.
  constexpr explicit Scalar(std::string_view name) : name_(name) {}

  double& In(Sums& sums) const { return member_ != nullptr ? sums.*member_ : sums.named[name_]; }
  // 0 if the sums lack it.
  double Of(const Sums& sums) const {
    if (member_ != nullptr) return sums.*member_;
    const auto found = sums.named.find(name_);
    return found != sums.named.end() ? found->second : 0;
  }

 private:
  double Sums::*member_ = nullptr;
  std::string_view name_;
};

inline constexpr std::array kBlocks{&Sums::rows, &Sums::curvature, &Sums::moments};
// In the order in which they travel.
inline constexpr std::array kScalars{&Sums::entries,
                                     &Sums::columns,
                                     &Sums::value_sum,
                                     &Sums::absolute_sum,
                                     &Sums::squared_error,
                                     &Sums::penalty,
                                     &Sums::uncertainty,
                                     &Sums::test_entries,
                                     &Sums::test_squared_error,
                                     &Sums::nodes,
                                     &Sums::excess,
                                     &Sums::plain_squared_error,
                                     &Sums::plain_test_squared_error,
                                     &Sums::test_under_eighth,
                                     &Sums::test_under_quarter,
                                     &Sums::test_under_half,
                                     &Sums::test_under_one,
                                     &Sums::test_under_two,
                                     &Sums::test_under_four,
                                     &Sums::spread_entries,
                                     &Sums::log_spread,
                                     &Sums::log_spread_squares,
                                     &Sums::interpolated_error,
                                     &Sums::plain_interpolated_error};
// Release 1.0.0 knows the first so many, and every answer has them.
inline constexpr size_t kPlainScalars = 10;

inline std::vector<Scalar> FirstScalars(size_t count) {
  return {kScalars.begin(), kScalars.begin() + count};
}

inline void AddScalars(const Sums& terms, Sums& total) {
  for (const auto scalar : kScalars) total.*scalar += terms.*scalar;
  for (const auto& [name, term] : terms.named) total.named[name] += term;
}

// In standard units. Scores can be compared only under one cap, and which is apt shows only later.
inline constexpr std::array kTestCaps{0.125, 0.25, 0.5, 1.0, 2.0, 4.0};

inline constexpr std::array kCappedTestErrors{&Sums::test_under_eighth, &Sums::test_under_quarter,
                                              &Sums::test_under_half,   &Sums::test_under_one,
                                              &Sums::test_under_two,    &Sums::test_under_four};

// Of one held-out entry, in standard units.
inline void AddTestError(double error, Sums& sums) {
  sums.test_squared_error += error * error;
  for (size_t i = 0; i < kTestCaps.size(); ++i)
    sums.*kCappedTestErrors[i] += std::min(error * error, kTestCaps[i] * kTestCaps[i]);
}

}  // namespace fedmc
