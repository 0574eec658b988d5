#include "methods/values/drift.h"

#include "methods/timed/timed_drift.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

// The number of the first check that reports drift, from 1; or 0.
size_t FirstDrift(const std::vector<double>& errors) {
  Ancestry warm;
  warm.searched_error = 1;
  for (size_t i = 0; i < errors.size(); ++i) {
    if (DriftInTime(errors[i], warm) > 0) return i + 1;
  }
  return 0;
}

TEST(DriftInTime, IsNotOneRunsUnluckyGaps) {
  EXPECT_EQ(FirstDrift({1.6, 1, 1.9, 0.9, 1.5, 1.8, 1, 1.7, 1.1, 2, 2, 1}), 0);
}

TEST(DriftInTime, IsNotASearchsLuckyGaps) { EXPECT_EQ(FirstDrift(std::vector(30, 1.4)), 0); }

TEST(DriftInTime, IsARiseThatLastsOrIsSteep) {
  EXPECT_EQ(FirstDrift({1, 1, 1, 1, 1, 1, 1, 1, 1.4, 1.4, 1.4}), 11);
  EXPECT_EQ(FirstDrift({1, 3.5}), 2);
  std::vector<double> creeping;
  for (int night = 0; night < 60; ++night) creeping.push_back(1 + 0.01 * night);
  EXPECT_GT(FirstDrift(creeping), 0);
}

}  // namespace
}  // namespace fedmc
