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

TEST(ScaleTrackerTest, RepeatsARoundThatOverflowedOrWasTooCoarseOnlyOnce) {
  ScaleTracker scales;
  Sums sums;
  sums.entries = 1e6;
  ASSERT_TRUE(scales.Accept(Ask::kCensus, {}, sums));
  EXPECT_TRUE(scales.Accept(Ask::kGradient, {1e3, 1e6, 1e4}, sums));
  for (const double peak : {1e12, 1e-9}) {
    EXPECT_FALSE(scales.Accept(Ask::kGradient, {peak, 1e6, 0}, sums));
    EXPECT_TRUE(scales.Accept(Ask::kGradient, {peak, 1e6, 0}, sums));
  }
}

}  // namespace
}  // namespace fedmc
