#include <algorithm>
#include <cfloat>
#include <set>

#include "common/files/catalogue.h"
#include "common/sums/fixed_point.h"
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
    EncodedSums sum = Encode(Answer(first), exponents);
    const EncodedSums other = Encode(Answer(second), exponents);
    std::transform(sum.words.begin(), sum.words.end(), other.words.begin(), sum.words.begin(),
                   std::plus());
    AddWide(other.scalars, sum.scalars);
    return Decode(sum, exponents, 2, total);
  }

  static Sums Answer(double value) {
    Sums sums{Matrix(1, 2, {value, 1}), {}, {}};
    sums.squared_error = 0.25;
    sums.nodes = 1;
    return sums;
  }

  UnitExponents exponents{-40, 0, 0};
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
  EXPECT_TRUE(
      FailsWith(Decode(Encode(Answer(1), exponents), exponents, 2, total).status(), "2 answers"));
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
