#include <algorithm>
#include <cfloat>
#include <set>

#include "common/base/random.h"
#include "common/files/catalogue.h"
#include "common/sums/fixed_point.h"
#include "common/sums/lanes.h"
#include "common/sums/neighbours.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

double WideSum(std::initializer_list<double> terms) {
  std::array<uint64_t, kWideWords> total{};
  for (const double term : terms) {
    std::array<uint64_t, kWideWords> wide{};
    ToWide(term, wide);
    AddWide(wide, total);
  }
  return FromWide(total);
}

TEST(WideNumberTest, HoldsEveryDoubleExactly) {
  for (const double value : {0.0, 1.0, -0.1, DBL_MAX, -DBL_MAX, DBL_MIN, DBL_TRUE_MIN, -3e-310})
    EXPECT_EQ(WideSum({value}), value);
}

TEST(WideNumberTest, AddsWithoutRounding) {
  EXPECT_EQ(WideSum({1e300, 1e-300, -1e300}), 1e-300);
  EXPECT_EQ(WideSum({DBL_MAX, DBL_MAX, -DBL_MAX}), DBL_MAX);
}

class FixedPointTest : public testing::Test {
 protected:
  StatusOr<Peaks> Total(double first, double second) {
    EncodedSums sum = Encode(Answer(first), units);
    const EncodedSums other = Encode(Answer(second), units);
    std::transform(sum.words.begin(), sum.words.end(), other.words.begin(), sum.words.begin(),
                   std::plus());
    AddWide(other.scalars, sum.scalars);
    return Decode(sum, units, 2, total);
  }

  static Sums Answer(double value) {
    Sums sums{Matrix(1, 2, {value, 1}), {}, {}};
    sums.squared_error = 0.25;
    sums.nodes = 1;
    return sums;
  }

  Units units{{-40, 0, 0}};
  Sums total = Answer(0);
};

TEST_F(FixedPointTest, AddsSignedValuesAndReportsThePeak) {
  EXPECT_EQ(Total(-3.5, 1.25)->at(0), 4.75);
  EXPECT_EQ(total.rows, Matrix(1, 2, {-2.25, 2}));
  EXPECT_EQ(total.squared_error, 0.5);
}

TEST_F(FixedPointTest, AnOverflowShowsInThePeakAndHidesTheOtherNode) {
  EXPECT_EQ(Total(1e30, 0)->at(0), 1e30);
  const double first_try = total.rows(0, 1);
  ASSERT_OK(Total(1e30, 0).status());
  EXPECT_NE(total.rows(0, 1), first_try);
}

TEST_F(FixedPointTest, ANonFiniteValueIsANumericalError) {
  EXPECT_EQ(ExitStatus(Total(NAN, 1).status()), 4);
  EXPECT_EQ(ExitStatus(Total(1, -INFINITY).status()), 4);
}

TEST_F(FixedPointTest, AMissingAnswerIsNoticed) {
  EXPECT_TRUE(FailsWith(Decode(Encode(Answer(1), units), units, 2, total).status(), "2 answers"));
}

TEST_F(FixedPointTest, ALaneOverflowsAtItsOwnWidth) {
  units = {{0, 0, 0}, 4};
  EXPECT_TRUE(units.Holds(0, Total(-30000, -2766)->at(0), 2));
  EXPECT_EQ(total.rows, Matrix(1, 2, {-32766, 2}));
  EXPECT_FALSE(units.Holds(0, Total(30000, 2768)->at(0), 2));
  EXPECT_TRUE(units.Holds(1, 1e18, 2));
}

TEST(LanesTest, AddingMaskedWordsAddsEveryLaneExactly) {
  Random random(1);
  for (int lanes = 1; lanes <= kMostLanes; ++lanes) {
    for (const size_t cells : {1, 7, 100}) {
      const double half_range = std::ldexp(1.0, std::min(LaneBits(lanes), 50) - 2) - 1;
      std::vector<double> expected(cells);
      std::vector<uint64_t> total(WordsFor(cells, lanes));
      for (const uint64_t mask : {0x9E3779B97F4A7C15U, -0x9E3779B97F4A7C15U}) {
        std::vector<double> values(cells);
        for (size_t i = 0; i < cells; ++i)
          expected[i] += values[i] =
              std::round(std::clamp(random.Normal(), -1.0, 1.0) * half_range);
        std::vector<uint64_t> words(total.size());
        PackLanes(values, 1, lanes, words.data());
        for (size_t i = 0; i < words.size(); ++i) total[i] += words[i] + mask;
      }
      std::vector<double> found(cells);
      UnpackLanes(total.data(), 1, lanes, found);
      EXPECT_EQ(found, expected) << lanes << " lanes";
    }
  }
}

TEST(LanesTest, RoundingKeepsEachColumnsDigitsAndPackingLosesNoMore) {
  const std::vector<double> sizes{1, 1e-200, 1e200, 0};
  Matrix exact = Random(1).NormalMatrix(51, sizes.size());
  exact(0, 0) = 7.99999999999;  // would round up, out of its lane
  for (size_t i = 0; i < exact.size(); ++i) exact.cells()[i] *= sizes[i % sizes.size()];
  for (int lanes = 2; lanes <= kMostLanes; ++lanes) {
    Matrix rounded = exact;
    RoundToLanes(lanes, rounded);
    EXPECT_EQ(Unpack(Pack(rounded, lanes), 51), rounded);
    for (size_t i = 0; i < exact.size(); ++i) {
      EXPECT_NEAR(rounded.cells()[i], exact.cells()[i],
                  std::ldexp(16 * sizes[i % sizes.size()], -LaneBits(lanes)));
    }
  }
}

TEST(LanesTest, OnlyALargeMatrixIsPacked) {
  EXPECT_EQ(LanesFor(2000, 8), 1);
  EXPECT_EQ(LanesFor(100'000, 12), 5);
  EXPECT_EQ(LanesFor(100'000, 33), 1);
}

TEST(MaskGraphTest, IsCompleteWhenSmall) {
  EXPECT_EQ(MaskGraph(NumberedIds(32), "ca").NeighboursOf("7").size(), 31U);
}

TEST(MaskGraphTest, IsLogarithmicSymmetricAndConnectedWhenLarge) {
  const MaskGraph graph(NumberedIds(200), "ca");
  std::set<std::string> reached{"1"};
  for (std::vector<std::string> open{"1"}; !open.empty();) {
    const std::string name = open.back();
    open.pop_back();
    ASSERT_EQ(graph.NeighboursOf(name).size(), 16U);
    for (const std::string& neighbour : graph.NeighboursOf(name)) {
      ASSERT_THAT(graph.NeighboursOf(neighbour), testing::Contains(name));
      if (reached.insert(neighbour).second) open.push_back(neighbour);
    }
  }
  EXPECT_EQ(reached.size(), 200U);
}

TEST(MaskGraphTest, FollowsTheAuthorityAndNotTheOrderOfTheCohort) {
  Ids cohort = NumberedIds(100);
  const auto neighbours = MaskGraph(cohort, "ca").NeighboursOf("1");
  std::reverse(cohort.begin(), cohort.end());
  EXPECT_EQ(MaskGraph(cohort, "ca").NeighboursOf("1"), neighbours);
  EXPECT_NE(MaskGraph(cohort, "other ca").NeighboursOf("1"), neighbours);
}

}  // namespace
}  // namespace fedmc
