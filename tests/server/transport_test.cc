#include "common/base/bytes.h"
#include "fedmc/v1/center.pb.h"
#include "server/transport/scale_tracker.h"
#include "server/transport/tally.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

v1::Answer Piece(uint64_t first, const std::vector<uint64_t>& words, bool last) {
  v1::Answer piece;
  piece.set_first_word(first);
  piece.mutable_words()->assign(BytesOf(words));
  if (last) piece.mutable_scalars()->resize(kScalarWords * sizeof(uint64_t));
  return piece;
}

TEST(TallyTest, AddsInterleavedPiecesModulo2To64) {
  Tally tally(1, 3);
  ASSERT_OK(tally.Add("a", Piece(0, {1, 2}, false)));
  ASSERT_OK(tally.Add("b", Piece(0, {UINT64_MAX, 20, 30}, true)));
  EXPECT_FALSE(tally.HasAnswered("a"));
  ASSERT_OK(tally.Add("a", Piece(2, {3}, true)));
  EXPECT_TRUE(tally.HasAnswered("a"));
  EXPECT_THAT(tally.total().words, testing::ElementsAre(0, 22, 33));
}

TEST(TallyTest, AMalformedPieceAddsNothing) {
  v1::Answer ragged = Piece(0, {1, 1}, false);
  ragged.mutable_words()->pop_back();
  v1::Answer timeless = Piece(0, {1, 1, 1}, true);
  timeless.set_compute_seconds(NAN);
  for (const v1::Answer& piece : {Piece(0, {1, 1}, true), Piece(0, {1, 1, 1, 1}, true),
                                  Piece(1, {1}, false), ragged, timeless}) {
    Tally tally(1, 3);
    EXPECT_FALSE(tally.Add("a", piece).ok());
    EXPECT_THAT(tally.total().words, testing::Each(0U));
  }
}

class ScaleTrackerTest : public testing::TestWithParam<bool> {
 protected:
  ScaleTrackerTest() {
    sums.entries = 1e6;
    sums.nodes = 2;
    request.ask = CensusAsk{};
    Accepts(0);
    request.ask = GradientAsk{};
    request.model.u = Matrix(10'000, 4);
    request.precision.summed = 10;
  }

  Units NextUnits() const { return scales.UnitsFor(request, sums.nodes, /*packed=*/GetParam()); }
  bool Accepts(double peak) { return scales.Accept(request, NextUnits(), {peak, 1e6, 0}, sums); }

  ScaleTracker scales;
  Request request;
  Sums sums;
};

INSTANTIATE_TEST_SUITE_P(PackedOrNot, ScaleTrackerTest, testing::Bool());

TEST_P(ScaleTrackerTest, RepeatsARoundThatOverflowedOrWasTooCoarseOnlyOnce) {
  EXPECT_TRUE(Accepts(1e3));
  for (const double peak : {1e12, 1e-9}) {
    EXPECT_FALSE(Accepts(peak));
    EXPECT_TRUE(Accepts(peak));
  }
}

TEST_P(ScaleTrackerTest, FlattenedLanesHoldTheLastPeakInTheWantedSteps) {
  request.precision.summed_grain = Grain::Near(std::vector(10'000, 1.0), {1, 2, 3, 4});
  request.precision.summed_step = 0.5;
  request.precision.summed_is_steady = true;
  const auto flat_units = [&] { return scales.UnitsFor(request, 2, GetParam(), /*flat=*/true); };
  ASSERT_EQ(flat_units().grain.empty(), !GetParam());
  if (!GetParam()) return;
  // Of a peak in the request's grain.
  const auto accepts = [&](double peak) {
    const Units units = flat_units();
    return scales.Accept(request, units, {peak / units.stretch, 1e6, 0}, sums);
  };
  EXPECT_TRUE(accepts(20));
  EXPECT_EQ(flat_units().row_lanes, 8);
  EXPECT_NEAR(flat_units().StretchedGrain().columns[3], 4 * 0.5 / std::sqrt(2), 0.5);
  for (const double peak : {100.0, 1e15, 1.0}) {
    EXPECT_FALSE(accepts(peak));
    EXPECT_TRUE(accepts(peak));
  }
  request.model.withholding = {2, {7}};
  EXPECT_EQ(flat_units().grain.rows.size(), 9999);
}

TEST_P(ScaleTrackerTest, LanesAreNarrowOnlyWhileThePeakIsSteadyAndTheNodesAreFew) {
  const auto lanes = [&](int if_packed) { return GetParam() ? if_packed : 1; };
  EXPECT_TRUE(Accepts(1e3));
  EXPECT_EQ(NextUnits().row_lanes, lanes(4));
  Accepts(1e5);
  EXPECT_EQ(NextUnits().row_lanes, lanes(2));
  for (int round = 0; round < 60; ++round) EXPECT_TRUE(Accepts(1e5));
  EXPECT_EQ(NextUnits().row_lanes, lanes(4));
  sums.nodes = 256;
  EXPECT_EQ(NextUnits().row_lanes, lanes(3));
}

}  // namespace
}  // namespace fedmc
