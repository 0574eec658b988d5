#include "methods/descent/descent.h"
#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "methods/descent/lbfgs.h"
#include "methods/descent/line_search.h"
#include "methods/descent/precision.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

Matrix Unchanged(const Matrix& gradient) { return gradient; }

Matrix Column(const std::vector<double>& cells) {
  const size_t rows = cells.size();
  return {rows, 1, cells};
}

TEST(LbfgsTest, WithNoMemoryFollowsThePreconditioner) {
  const auto halve = [](const Matrix& g) { return Multiply(g, Diagonal({0.5})); };
  EXPECT_EQ(Lbfgs().Direction(Column({2, -6}), halve), Column({-1, 3}));
}

TEST(LbfgsTest, ConjugateStepsGiveNewtonsDirection) {
  Lbfgs memory;  // of the Hessian diag(2, 10)
  memory.Remember(Column({1, 0}), Column({2, 0}));
  memory.Remember(Column({0, 3}), Column({0, 30}));
  EXPECT_THAT(memory.Direction(Column({4, 5}), Unchanged).cells(),
              testing::Pointwise(testing::DoubleEq(), std::vector{-2.0, -0.5}));
}

TEST(LbfgsTest, IgnoresAPairWithoutPositiveCurvature) {
  Lbfgs memory;
  for (const double change : {-1.0, 0.0, static_cast<double>(NAN)})
    memory.Remember(Column({1}), Column({change}));
  EXPECT_TRUE(memory.empty());
}

TEST(LbfgsTest, ForgetsTheOldestPair) {
  Lbfgs memory;
  memory.Remember(Column({1, 0}), Column({4, 0}));
  for (size_t i = 0; i < Lbfgs::kUsualMemory; ++i) {
    EXPECT_EQ(memory.Direction(Column({1, 0}), Unchanged)(0, 0), -0.25);
    memory.Remember(Column({0, 1}), Column({0, 2}));
  }
  EXPECT_EQ(memory.Direction(Column({1, 0}), Unchanged)(0, 0), -1);
}

TEST(LbfgsTest, ShortensThePreconditionerAsFarAsTheFirstStepOvershot) {
  Lbfgs memory(Rescaling::kBySteps);
  memory.Remember(Column({1, 0}), Column({4, 0}), /*expected=*/1);
  EXPECT_EQ(memory.Direction(Column({0, 1}), Unchanged), Column({0, -0.25}));
}

TEST(LineSearchTest, AcceptsOnlyASufficientDecrease) {
  const LineSearch line(10, -1);
  EXPECT_TRUE(line.Accepts(9.99));
  for (const double loss : {9.99999, 10.0, static_cast<double>(NAN)})
    EXPECT_FALSE(line.Accepts(loss));
}

TEST(LineSearchTest, ShortensToTheLowestPointOfAParabolaWithinBounds) {
  const auto step_after = [](double trial_loss) {
    LineSearch line(0, -1);
    line.Shorten(trial_loss);
    return line.step();
  };
  EXPECT_DOUBLE_EQ(step_after(1), 0.25);  // 2 t^2 - t
  EXPECT_EQ(step_after(-1e-9), 0.5);
  EXPECT_EQ(step_after(1e9), 0.1);
  EXPECT_EQ(step_after(NAN), 0.1);
}

TEST(LineSearchTest, IsFutileBelowTheRoundingOfTheLoss) {
  EXPECT_FALSE(LineSearch(1e6, -1e-8).IsFutile());
  EXPECT_TRUE(LineSearch(1e6, -1e-10).IsFutile());
}

// Both sides of an objective that has nothing to do with matrices: Rosenbrock's valley, whose
// floor is at (1, 1).
class Valley final : public Objective, public Federation {
 public:
  Request RequestAt(Matrix u) const override {
    Request request;
    request.model.u = std::move(u);
    return request;
  }
  double AddPrior(const Matrix& /*u*/, Sums& sums) const override { return sums.squared_error; }
  Preconditioner PreconditionerAt(const Matrix& /*u*/, const Sums& /*sums*/) const override {
    return Unchanged;
  }
  double HeldOutScore(const Sums& sums) const override { return sums.squared_error; }

  StatusOr<Sums> Sum(const Request& request, const RoundNote& /*note*/) override {
    if (round() == most_rounds) return OutOfRounds();
    const double x = request.model.u(0, 0);
    const double wall = request.model.u(1, 0) - x * x;
    Sums sums{Column({sign * (x - 1 - 20 * x * wall), sign * 10 * wall}), {}, {}};
    sums.entries = 1;
    losses.push_back(sums.squared_error = (x - 1) * (x - 1) + 10 * wall * wall + floor);
    return sums;
  }
  void Report(double /*loss*/, double /*gradient_norm*/) override {}
  int round() const override { return static_cast<int>(losses.size()); }

  int most_rounds = 1000;
  double sign = 1;  // of the gradient
  double floor = 0;
  std::vector<double> losses;
};

class DescentTest : public testing::Test {
 protected:
  Status Run() { return Descend(valley, valley, plan, point); }

  Valley valley;
  DescentPlan plan{"fit", 0, 1000, 1e-4, 1};
  Iterate point{Column({-1.2, 1})};
};

TEST_F(DescentTest, ReachesTheFloorOfAnyObjective) {
  ASSERT_OK(Run());
  EXPECT_EQ(point.stop_reason, StopReason::kConverged);
  EXPECT_THAT(point.u.cells(), testing::Each(testing::DoubleNear(1, 1e-9)));
  EXPECT_LT(valley.round(), 80);
}

TEST_F(DescentTest, HoldsTheLowestPointWhenTheRoundsRunOut) {
  for (valley.most_rounds = 1; valley.most_rounds < 12; ++valley.most_rounds) {
    valley.losses.clear();
    point = {Column({-1.2, 1})};
    EXPECT_TRUE(IsOutOfRounds(Run()));
    EXPECT_EQ(point.loss, *std::min_element(valley.losses.begin(), valley.losses.end()));
    EXPECT_EQ(point.loss, valley.losses[point.round - 1]);
  }
}

TEST_F(DescentTest, KeepsToItsPlannedRounds) {
  plan.most_rounds = 5;
  ASSERT_OK(Run());
  EXPECT_EQ(valley.round(), 5);
  EXPECT_EQ(point.stop_reason, StopReason::kNone);
}

TEST_F(DescentTest, AStepThatGainsLittleIsEnough) {
  valley.floor = 10;
  ASSERT_OK(Run());
  const int to_converge = valley.round();
  valley.losses.clear();
  point = {Column({-1.2, 1})};
  plan.enough = 0.01;
  ASSERT_OK(Run());
  EXPECT_LT(valley.round(), to_converge / 2);
}

TEST_F(DescentTest, GivesUpOnAGradientThatPointsUphill) {
  valley.sign = -1;
  ASSERT_OK(Run());
  EXPECT_EQ(point.stop_reason, StopReason::kNoProgress);
  EXPECT_EQ(point.round, 1);
  EXPECT_EQ(valley.round(), 9);
}

TEST(PrecisionTest, DigitsFollowTheErrorTheToleranceAndTheLargestCell) {
  Matrix u = Random(1).NormalMatrix(10000, 4);
  const int noisy = DigitsToSend(u, 1, 1e-4);
  EXPECT_LT(noisy, 12);
  EXPECT_EQ(DigitsToSend(u, 0x1p-20, 1e-4), noisy + 20);
  EXPECT_EQ(DigitsToSend(u, 1, 0), Precision::kFull);
  EXPECT_EQ(DigitsToSum(u, 1, 0), Precision::kFull);
  const int summed = DigitsToSum(u, 1, 1e-4);
  u(7, 2) = 100;
  EXPECT_GT(DigitsToSend(u, 1, 1e-4), noisy + 2);
  EXPECT_GT(DigitsToSum(u, 1, 1e-4), summed + 2);
}

}  // namespace
}  // namespace fedmc
