#include "server/run/forecast.h"

#include "tests/support/testing.h"

namespace fedmc {
namespace {

RoundRecord RoundOfASecond(int round) {
  RoundRecord record;
  record.seconds = 1;
  record.elapsed_seconds = record.round = round;
  record.rank = 20;
  return record;
}

TEST(ForecastTest, FollowsAPlanThatHolds) {
  Forecast forecast;
  for (int round = 1; round <= 30; ++round)
    forecast.Observe(RoundOfASecond(round), {{40}}, round, 99);
  EXPECT_NEAR(forecast.progress().share, 0.75, 1e-9);
  EXPECT_NEAR(forecast.progress().seconds_left, 10, 1e-9);
}

TEST(ForecastTest, AllowsForAHigherRankAndForTheLastRound) {
  Forecast forecast;
  forecast.Observe(RoundOfASecond(1), {{10, 244}}, 0, 99);
  EXPECT_NEAR(forecast.progress().seconds_left, 80, 1e-9);
  forecast.Observe(RoundOfASecond(2), {{50}, {10, 244}}, 0, 3);
  EXPECT_NEAR(forecast.progress().seconds_left, 3, 1e-9);
}

TEST(ForecastTest, NeitherFallsNorEndsWhenAStageOverruns) {
  Forecast forecast;
  for (int round = 1; round <= 30; ++round) {
    const double before = forecast.progress().share;
    forecast.Observe(RoundOfASecond(round), {{10}}, round, 99);
    EXPECT_GT(forecast.progress().share, before);
    EXPECT_LT(forecast.progress().share, 1);
    EXPECT_GT(forecast.progress().seconds_left, 0);
  }
}

TEST(ProgressBarTest, ShowsTheStageTheShareAndTheTimeWhateverItIsGiven) {
  EXPECT_EQ(ProgressBar("search", {0.25, 39.2}), "search  [####------------] 25%  about 40 s left");
  EXPECT_EQ(ProgressBar("refit", {7, 600}), "refit   [###############-] 99%  about 10 min left");
  EXPECT_EQ(ProgressBar("fit", {NAN, -1}), "fit     [----------------]  0%  about 1 s left");
  EXPECT_THAT(ProgressBar("\x1b[2J", {0, INFINITY}), testing::Not(testing::HasSubstr("\x1b")));
}

}  // namespace
}  // namespace fedmc
