#include "methods/values/decisions.h"

#include "methods/values/rules.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

// A search of noisy data, whose offsets alone score 1.
class DecisionsTest : public testing::Test {
 protected:
  DecisionsTest() { Add(Move::kOffsets, 1, 0, 1); }

  // True if it is chosen.
  bool Add(Move move, double lambda, int32_t rank, double score,
           std::optional<double> fit_error = {}) {
    return Consider({move, lambda, rank, score, fit_error.value_or(0.9 * score), edge, 0, nodes},
                    limits, trace);
  }
  Decision Next() const { return Decide(trace, limits); }

  void EndThePathAtRank(int32_t rank) {
    Add(Move::kLower, 16, 7, 0.95);
    Add(Move::kLower, 8, rank, 0.9);
    Add(Move::kLower, 4, rank, 0.91);
  }

  SearchLimits limits{64, 1e-4};
  SearchTrace trace;
  double edge = 20;
  double nodes = 3;
};

TEST_F(DecisionsTest, LambdaFallsInFinerStepsOnceGainsAreSmall) {
  Add(Move::kLower, 16, 7, 0.9);
  EXPECT_EQ(Next().move, Move::kLower);
  EXPECT_EQ(Next().drop, kRules.drop);
  Add(Move::kLower, 8, 7, 0.89);
  EXPECT_EQ(Next().drop, kRules.near_drop);
}

TEST_F(DecisionsTest, TheRankStaysModestUnlessTheSignalIsClear) {
  EXPECT_EQ(Next().highest_rank, 7U);
  Add(Move::kLower, 16, 15, 0.9);
  EXPECT_EQ(Next().highest_rank, 15U);
  Add(Move::kLower, 8, 15, 0.7, 0.4);
  EXPECT_EQ(Next().highest_rank, 31U);
  limits.highest_rank = 20;
  EXPECT_EQ(Next().highest_rank, 20U);
}

TEST_F(DecisionsTest, AGivenRankNeedNotBeEarned) {
  limits = {30, 1e-4, /*rank_is_given=*/true};
  Add(Move::kLower, 16, 15, 0.9);
  EXPECT_EQ(Next().highest_rank, 30U);
}

TEST_F(DecisionsTest, ARiseEndsThePathAndTheBestIsRelaxed) {
  EndThePathAtRank(10);
  EXPECT_EQ(trace.chosen, 2);
  EXPECT_EQ(Next().move, Move::kRelax);
  EXPECT_TRUE(Next().from_best);
}

TEST_F(DecisionsTest, AClearSignalIsNotRelaxedAndASlackRidgeNeedsAClearGain) {
  Add(Move::kLower, 8, 7, 0.4);
  EXPECT_TRUE(Add(Move::kLower, 4, 7, 0.39));
  EXPECT_FALSE(Add(Move::kLower, 1.9, 7, 0.388));
  EXPECT_TRUE(Add(Move::kLower, 1, 7, 0.385));
  Add(Move::kLower, 0.5, 7, 0.39);
  EXPECT_EQ(Next().move, Move::kTrim);
}

TEST_F(DecisionsTest, OnlyStallsBelowTheEdgeEndThePath) {
  Add(Move::kLower, 400, 1, 0.9);
  for (const double lambda : {200, 100, 50, 25, 12}) {
    Add(Move::kLower, lambda, 1, 0.9001);
    EXPECT_EQ(Next().move, Move::kLower) << lambda;
  }
  Add(Move::kLower, 6, 1, 0.9001);
  EXPECT_EQ(Next().move, Move::kRelax);
}

TEST_F(DecisionsTest, TheOffsetsAloneAreChosenOnlyAfterManyStalls) {
  for (double lambda = 16; Next().move == Move::kLower; lambda /= 2)
    Add(Move::kLower, lambda, 3, 1.01);
  EXPECT_EQ(trace.candidates.size(), 1U + kRules.stalls_without_factors);
  EXPECT_EQ(Next().move, Move::kEnd);
  EXPECT_EQ(trace.chosen, 0);
}

TEST_F(DecisionsTest, RelaxingGoesOnWhileItGains) {
  EndThePathAtRank(10);
  EXPECT_TRUE(Add(Move::kRelax, 7, 10, 0.89));
  EXPECT_EQ(Next().move, Move::kRelax);
  EXPECT_FALSE(Next().from_best);
  EXPECT_TRUE(Add(Move::kRelax, 7, 10, 0.8899));
  EXPECT_EQ(Next().move, Move::kTrim);
}

TEST_F(DecisionsTest, AWiderModelMustProveItself) {
  EndThePathAtRank(15);
  Add(Move::kRelax, 7, 15, 0.9);
  EXPECT_EQ(Next().move, Move::kWiden);
  EXPECT_EQ(Next().highest_rank, 23U);
  const SearchTrace before = trace;
  EXPECT_FALSE(Add(Move::kWiden, 7, 23, 0.899));
  EXPECT_EQ(Next().move, Move::kTrim);
  trace = before;
  EXPECT_TRUE(Add(Move::kWiden, 7, 23, 0.88));
  Add(Next().move, 7, 23, 0.88);
  EXPECT_EQ(Next().highest_rank, 35U);
}

TEST_F(DecisionsTest, ANarrowerModelWinsATieAndEndsTheSearch) {
  EndThePathAtRank(10);
  const SearchTrace before = trace;
  EXPECT_FALSE(Add(Move::kTrim, 1, 4, 0.899)) << "its ridge is far looser";
  trace = before;
  EXPECT_TRUE(Add(Move::kTrim, 7, 4, 0.9001));
  EXPECT_EQ(Next().move, Move::kEnd);
}

TEST_F(DecisionsTest, LambdaPlungesForAsLongAsTheErrorIsOnlyItsBias) {
  Add(Move::kLower, 16, 5, 0.6);
  Add(Move::kLower, 8, 5, 0.3);
  EXPECT_EQ(Next().move, Move::kPlunge);
  EXPECT_EQ(Next().drop, 4);
  // The score may stall on one column, and the fit is trusted.
  EXPECT_TRUE(Add(Move::kPlunge, 2, 5, 0.31, 0.07));
  EXPECT_EQ(Next().drop, 16);
  EXPECT_FALSE(Add(Move::kPlunge, 0.125, 5, 0.32, 0.06));
  EXPECT_EQ(Next().move, Move::kLower);
}

TEST_F(DecisionsTest, AnExactFitLeavesOnlyTheTrim) {
  Add(Move::kPlunge, 1e-9, 5, 1e-3, 1e-10);
  EXPECT_EQ(Next().move, Move::kTrim);
}

TEST_F(DecisionsTest, AnotherCohortsScoresAreNotCompared) {
  Add(Move::kLower, 16, 7, 0.9);
  nodes = 2;
  EXPECT_TRUE(Add(Move::kLower, 8, 7, 1.5));
  EXPECT_EQ(Next().move, Move::kLower);
  EXPECT_TRUE(Add(Move::kLower, 4, 7, 1.4));
}

TEST_F(DecisionsTest, EverySearchEnds) {
  for (double score = 0.9; Next().move != Move::kEnd; score *= 0.99) Add(Move::kLower, 1, 7, score);
  EXPECT_EQ(trace.candidates.size(), kRules.most_candidates);
}

}  // namespace
}  // namespace fedmc
