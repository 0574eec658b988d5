#include "node/families/table/conditional.h"

#include <gtest/gtest.h>

#include <numbers>

#include "common/algebra/linear_algebra.h"
#include "node/families/table/truncated_normal.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

TEST(TruncatedNormalTest, HalfOfItHasTheKnownMoments) {
  const TruncatedNormal half({0, INFINITY});
  EXPECT_NEAR(half.log_probability, std::log(0.5), 1e-12);
  EXPECT_NEAR(half.mean, std::sqrt(2 / std::numbers::pi), 1e-12);
  EXPECT_NEAR(half.variance, 1 - 2 / std::numbers::pi, 1e-12);
  EXPECT_NEAR(TruncatedQuantile({0, INFINITY}, 0.5), 0.6744897502, 1e-6);
}

TEST(TruncatedNormalTest, ItKeepsWithinBoundsHoweverFarOrNarrow) {
  for (const Bounds bounds : {Bounds{-INFINITY, -60}, Bounds{45, INFINITY}, Bounds{-9, -8.999},
                              Bounds{3, 3 + 1e-9}, Bounds{-1e4, 1e4}}) {
    const TruncatedNormal within(bounds);
    EXPECT_TRUE(std::isfinite(within.log_probability) && within.variance >= 0);
    for (const double value :
         {within.mean, TruncatedQuantile(bounds, 1e-9), TruncatedQuantile(bounds, 0.999)}) {
      EXPECT_GE(value, bounds.lowest);
      EXPECT_LE(value, bounds.highest);
    }
  }
}

// Two variables of variance 1, with a correlation of 0.6.
class ConditionalTest : public testing::Test {
 protected:
  static SharedModel Shared() {
    SharedModel shared;
    shared.mixture = {.rows = {0, 1}, .levels = {0, 0}, .spreads = {1, 1}};
    return shared;
  }

  void Condition(History given, const Matrix& within = {}, std::vector<double> offsets = {0, 0}) {
    history = std::move(given);
    site.emplace(component, within, offsets, layout, history.visits());
    conditional.SetAndHeed(*site, history, layout);
  }

  Component component{1, {0, 0}, Matrix(2, 2, {1, 0.6, 0.6, 1})};
  RecordLayout layout{Shared(), NumberedIds(2), {}};
  History history;
  std::optional<SiteComponent> site;
  Conditional conditional;
};

TEST_F(ConditionalTest, AGapFollowsTheRegression) {
  Condition({.columns = {0}, .cells = {2, NAN}, .gaps = {1}});
  EXPECT_NEAR(conditional.Mean(1), 1.2, 1e-12);
  EXPECT_NEAR(conditional.Covariance(0, 0), 0.64, 1e-12);
  EXPECT_NEAR(conditional.log_density(), -2, 1e-12);
}

TEST_F(ConditionalTest, OffsetsMoveTheMeans) {
  Condition({.columns = {0}, .cells = {2, NAN}, .gaps = {1}}, {}, {2, -1});
  EXPECT_NEAR(conditional.Mean(1), -1, 1e-12);
}

TEST_F(ConditionalTest, ALimitInformsTheOtherVariable) {
  Condition({.columns = {0}, .cells = {NAN, NAN}, .gaps = {0, 1}, .limits = {{0, {-INFINITY, 0}}}});
  const double below = -std::sqrt(2 / std::numbers::pi);
  EXPECT_NEAR(conditional.Mean(0), below, 1e-12);
  EXPECT_NEAR(conditional.Mean(1), 0.6 * below, 1e-12);
  EXPECT_NEAR(conditional.Covariance(1, 1), 1 - 0.36 * below * below, 1e-12);
}

// Against the covariance of both visits, written out.
TEST_F(ConditionalTest, VisitsShareAllButWhatVariesWithinAPerson) {
  Condition({.columns = {0, 1}, .cells = {1, -0.5, 2, NAN}, .gaps = {3}},
            Matrix(2, 2, {0.3, 0.1, 0.1, 0.2}));
  const Matrix known(3, 3, {1, 0.6, 0.7, 0.6, 1, 0.5, 0.7, 0.5, 1});
  const Matrix links(3, 1, {0.5, 0.8, 0.6});
  const Matrix gains = Multiply(SymmetricPower(known, -1), links);
  EXPECT_NEAR(conditional.Mean(3), Dot(gains, Matrix(3, 1, {1, -0.5, 2})), 1e-10);
  EXPECT_NEAR(conditional.Covariance(0, 0), 1 - Dot(gains, links), 1e-10);
}

// With the first variable as a level that half have, the second is ±0.6 apart with variance 0.64.
TEST_F(ConditionalTest, ALevelFollowsTheLinearDiscriminant) {
  layout.categories = {{.places = {0}, .points = Matrix(2, 1, {1, -1})}};
  layout.category_of[0] = 0;
  Condition({.columns = {0}, .cells = {NAN, 0.5}, .gaps = {0}, .open = {{0, {0}}}});
  EXPECT_NEAR(conditional.Mean(0), std::tanh(0.6 * 0.5 / 0.64), 1e-12);
}

// Two levels with a correlation of 0.6 agree four times in five.
TEST_F(ConditionalTest, ALevelFollowsAnotherAsOftenAsTheDataDid) {
  const Matrix points(2, 1, {1, -1});
  layout.categories = {{.places = {0}, .points = points}, {.places = {1}, .points = points}};
  layout.category_of = layout.level_places = {0, 1};
  const SiteFit units{.levels = {0.5, 0.5}, .spreads = {0.5, 0.5}};
  Condition(HistoriesOf(Matrix(1, 2, {NAN, 1}), {}, layout, {0, 1}, units)[0]);
  EXPECT_NEAR(conditional.Mean(0), 0.6, 1e-12);
}

}  // namespace
}  // namespace fedmc
