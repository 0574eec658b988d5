#include <gtest/gtest.h>

#include "common/base/random.h"
#include "node/families/values/posterior.h"
#include "node/query/calibration.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

// One factor, with u = (1, 2, 3), and a ridge of 1. Column 0 has rows 0 and 1, and column 1 has
// none.
class PosteriorTest : public testing::Test {
 protected:
  PosteriorTest() {
    model.row_ids = NumberedIds(3);
    model.shared = {0, 1, false, Matrix(3, 1, {1, 2, 3}), {1}, kNoise, Matrix(3, 1)};
    model.b = Matrix(2, 1, {1, 0});
  }

  double Variance(uint32_t row, uint32_t column) const {
    return std::pow(Posterior(model, data, {0, 1}).Deviation(row, column), 2);
  }

  static constexpr double kNoise = 0.25;
  static constexpr double kNormal = 1 + 4 + 1;  // of column 0
  Model model;
  SparseColumns data{{0, 2, 2}, {0, 1}, {1, 2}, {}};  // with no residuals
};

TEST_F(PosteriorTest, ItIsThatOfBayesianRegression) {
  EXPECT_NEAR(Variance(2, 0), kNoise * (1 + 9 / kNormal), 1e-12);
  EXPECT_NEAR(Posterior(model, data, {0, 1}).Leverage(1, 0), 4 / kNormal, 1e-12);
}

TEST_F(PosteriorTest, TheVarianceOfURaisesIt) {
  model.shared.variance(2, 0) = 0.1;
  EXPECT_NEAR(Variance(2, 0), kNoise * (1 + 9 / kNormal) + 0.1 * (1 + kNoise / kNormal), 1e-12);
}

TEST_F(PosteriorTest, WhatIsUnknownVariesAsTheKnownDo) {
  constexpr double kOfU = (1 + 4 + 9) / 3.0;
  constexpr double kOfB = 0.5;
  EXPECT_NEAR(Variance(kUnknownId, 0), kNoise + kOfU, 1e-12);
  EXPECT_NEAR(Variance(2, kUnknownId), kNoise + 9 * kOfB, 1e-12);
  EXPECT_NEAR(Variance(kUnknownId, kUnknownId), kNoise + kOfU * kOfB, 1e-12);
  EXPECT_EQ(Variance(2, 1), Variance(2, kUnknownId));
}

TEST_F(PosteriorTest, APlainRidgeTakesItsNoiseFromTheResiduals) {
  model.shared.noise = 0;
  model.shared.variance = {};
  data.values = {1.5, 1.5};
  const double noise = 0.5 / (2 - (1 - 1 / kNormal));
  EXPECT_NEAR(Variance(2, 0), noise * (1 + 9 / kNormal), 1e-12);
}

TEST_F(PosteriorTest, AWithheldRowHasItsMeasuredError) {
  model.shared.withholding = {2, {2}};
  model.withheld_errors = Matrix(2, 2, {9, 4, 1, 1});
  EXPECT_NEAR(Variance(2, 0), 4, 1e-12);
  model.empty_rows = {2};
  EXPECT_NEAR(Variance(2, 0), 9, 1e-12);
}

TEST(CalibrationTest, WithNoMissesErrorsAreNormal) {
  EXPECT_NEAR(Calibration(0.95, {}).Reach(0, 2), 2 * 1.959964, 1e-5);
  EXPECT_NEAR(Calibration(0.5, {}).Reach(7, 1), 0.674490, 1e-5);
}

// `spread` gives the errors' true standard deviation, which the deviations know nothing of.
std::vector<Miss> MissesWith(const std::function<double(const Miss&)>& spread, size_t depths,
                             uint64_t seed) {
  Random random(seed);
  std::vector<Miss> misses;
  const Matrix errors = random.NormalMatrix(20'000, 1);
  for (const double error : errors.cells()) {
    Miss miss{random.Uniform(), 1, 0, misses.size() % depths};
    miss.error = std::abs(error) * spread(miss);
    misses.push_back(miss);
  }
  return misses;
}

double CoverageAmong(const std::vector<Miss>& misses, const Calibration& calibration,
                     const std::function<bool(const Miss&)>& counts) {
  double covered = 0;
  for (const Miss& miss : misses)
    covered +=
        counts(miss) && miss.error <= calibration.Reach(miss.prediction, miss.deviation, miss.depth)
            ? 1
            : 0;
  return covered / static_cast<double>(std::ranges::count_if(misses, counts));
}

TEST(CalibrationTest, ErrorsThatGrowWithTheValueAreCoveredAtBothEnds) {
  const auto spread = [](const Miss& miss) { return 1 + 9 * miss.prediction; };
  const Calibration calibration(0.9, MissesWith(spread, 1, 1));
  const std::vector<Miss> fresh = MissesWith(spread, 1, 2);
  EXPECT_NEAR(
      CoverageAmong(fresh, calibration, [](const Miss& miss) { return miss.prediction < 0.2; }),
      0.9, 0.02);
  EXPECT_NEAR(
      CoverageAmong(fresh, calibration, [](const Miss& miss) { return miss.prediction > 0.8; }),
      0.9, 0.02);
}

TEST(CalibrationTest, ErrorsThatGrowInsideAGapAreCoveredAtEveryDepth) {
  const auto spread = [](const Miss& miss) { return 1.0 + static_cast<double>(miss.depth); };
  const Calibration calibration(0.9, MissesWith(spread, kDepths, 1));
  const std::vector<Miss> fresh = MissesWith(spread, kDepths, 2);
  for (size_t depth = 0; depth < kDepths; ++depth)
    EXPECT_NEAR(
        CoverageAmong(fresh, calibration, [&](const Miss& miss) { return miss.depth == depth; }),
        0.9, 0.02)
        << depth;
}

TEST(CalibrationTest, AFewMissesOnlyDrawItFromTheNormal) {
  const double reach = Calibration(0.9, std::vector(5, Miss{0, 1, 10})).Reach(0, 1);
  EXPECT_GT(reach, Calibration(0.9, {}).Reach(0, 1));
  EXPECT_LT(reach, 10);
}

}  // namespace

}  // namespace fedmc
