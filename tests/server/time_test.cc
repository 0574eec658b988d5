// The center's side of a timed model.
#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "methods/timed/factor_lanes.h"
#include "methods/timed/factor_posterior.h"
#include "methods/timed/seasons.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

std::vector<double> EvenTimes(size_t count, double step = 1) {
  std::vector<double> times;
  for (size_t j = 0; j < count; ++j) times.push_back(step * static_cast<double>(j));
  return times;
}

// A wave of `period` rows, which is higher in two of every seven, and some noise.
Matrix Wave(size_t rows, size_t period, double weekend) {
  Random random(1);
  Matrix wave(rows, 1);
  for (size_t j = 0; j < rows; ++j) {
    wave(j, 0) =
        std::sin(2 * std::numbers::pi * static_cast<double>(j) / static_cast<double>(period)) +
        (j / period % 7 < 2 ? weekend : 0) + 0.2 * random.Normal();
  }
  CentreColumns(wave);
  return wave;
}

TEST(SeasonsTest, AreFoundInTheFactorsOrTheCalendar) {
  for (const size_t period : {5, 18, 108, 720}) {
    const std::vector<double> times = EvenTimes(40 * period, 3);
    EXPECT_THAT(FindSeasons(times, false, {}, Wave(times.size(), period, 0)),
                ElementsAre(3 * period));
    EXPECT_THAT(FindSeasons(times, false, {}, Wave(times.size(), period, 0.8)),
                ElementsAre(3 * period, 21 * period));
  }
  const Matrix noise = Random(1).NormalMatrix(2000, 2);
  EXPECT_THAT(FindSeasons(EvenTimes(2000), false, {}, noise), IsEmpty());
  EXPECT_EQ(FindSeasons(EvenTimes(2000), false, 50, noise).front(), 50);
  EXPECT_THAT(FindSeasons(EvenTimes(2000, 3600), true, {}, noise), ElementsAre(86400, 604800));
}

TEST(SlotsTest, FillMissingStepsButNotNights) {
  std::vector<double> times;
  for (int hour = 0; hour < 24 * 20; ++hour) {
    if (hour % 24 < 8 && hour / 24 != 9 && hour != 99) times.push_back(hour);
  }
  const Slots slots(times, {24});
  EXPECT_EQ(slots.size(), 8 * 22);  // with a day past each end
  for (const double time : slots.times()) EXPECT_LT(std::fmod(time + 24, 24), 8);
  for (size_t j = 0; j < times.size(); ++j) EXPECT_EQ(slots.times()[slots.of_rows()[j]], times[j]);
  EXPECT_EQ(slots.Before(24)[50], 42);
  EXPECT_EQ(slots.Before(24)[7], Slots::kNone);
  EXPECT_LE(Slots(std::vector<double>{0, 1, 2, 3, 1e12}, {1e11}).size(), 10);
}

TEST(FactorPriorTest, LearnsNothingFromNoiseAndMuchFromASeason) {
  const Slots slots(EvenTimes(2000), {18});
  const Matrix none(slots.size(), 2);
  const Matrix factors =
      SideBySide(Random(2).NormalMatrix(slots.size(), 1), Wave(slots.size(), 18, 0));
  const FactorPrior prior(slots, factors, none);
  EXPECT_NEAR(prior.Band(500, 0)[0], 1, 0.05);
  EXPECT_NEAR(prior.Band(500, 1)[0], 0, 0.05);
  EXPECT_GT(prior.Band(500, 0)[1], 1 / 0.25);
  const Matrix other = Random(3).NormalMatrix(slots.size(), 2);
  Matrix surprises;
  prior.Surprises(InLanes(factors), surprises);
  Matrix pull = InLanes(other);
  prior.Pull(pull);
  EXPECT_NEAR(Dot(surprises, InLanes(other)), Dot(InLanes(factors), pull), 1e-8);
}

TEST(BandsTest, SolveAndInvertAsTheWholeMatrixDoes) {
  constexpr size_t kSize = 9;
  constexpr size_t kWidth = 2 * kFactorLanes;
  Bands bands(kSize, kWidth);
  Matrix root(kSize, kSize);
  Random random(1);
  for (size_t j = 0; j < kSize; ++j) {
    const std::array cells{3 + random.Uniform(), random.Normal(), random.Normal()};
    bands.Add(j, std::vector(kWidth, cells[0]).data(), std::vector(kWidth, cells[1]).data(),
              std::vector(kWidth, cells[2]).data());
    for (size_t back = 0; back <= std::min<size_t>(j, 2); ++back) root(j, j - back) = cells[back];
  }
  bands.Factor();
  const Matrix inverse = SymmetricPower(InnerProducts(root, root), -1);
  const Matrix right = random.NormalMatrix(kSize, kWidth);
  const Matrix expected = Multiply(inverse, right);
  Matrix solution(kSize, kWidth);
  EXPECT_NEAR(bands.Solve(right, solution).back(), InnerProducts(right, expected).cells().back(),
              1e-12);
  for (size_t j = 0; j < kSize; ++j) {
    for (size_t c = 0; c < kWidth; ++c) EXPECT_NEAR(solution(j, c), expected(j, c), 1e-12);
    EXPECT_NEAR(bands.InverseDiagonal()(j, 0), inverse(j, j), 1e-12);
  }
}

TEST(FactorPosteriorTest, DrawsErrorsAsLargeAsItsCovarianceSays) {
  const Slots slots(EvenTimes(400), {18});
  const FactorPrior prior(slots, Wave(slots.size(), 18, 0), Matrix(slots.size(), 1));
  std::vector<double> counts(slots.size(), 3);
  std::fill_n(counts.begin() + 200, 9, 0);
  const FactorPosterior posterior(slots, prior, kUsualShape, counts, {1e5});
  for (const size_t slot : {100, 204}) {
    Matrix unit(slots.size(), 1);
    unit(slot, 0) = 1;
    double variance = 0;
    for (int draw = 0; draw < 400; ++draw)
      variance += std::pow(posterior.Draw(draw)(slot, 0), 2) / 400;
    EXPECT_NEAR(variance / posterior.Solve(unit, 40)(slot, 0), 1, 0.2);
  }
}

}  // namespace
}  // namespace fedmc
