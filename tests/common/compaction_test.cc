// What makes a round small: grains, flattened sums and compacted payloads.
#include "common/wire/compaction.h"

#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "common/base/bytes.h"
#include "common/base/limits.h"
#include "common/base/random.h"
#include "common/sums/fixed_point.h"
#include "common/sums/flattening.h"
#include "common/sums/short_numbers.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

constexpr size_t kTallRows = 1237;
constexpr size_t kTallColumns = 9;

// Every third row is eight times as coarse, and row 5 is empty.
Grain UnevenGrain(double step) {
  std::vector<double> of_rows;
  for (size_t j = 0; j < kTallRows; ++j) of_rows.push_back(j == 5 ? 0 : j % 3 == 0 ? 8 : 1);
  return Grain::Near(of_rows, std::vector(kTallColumns, step));
}

TEST(GrainTest, RoundsEachRowToItsStepAndSaysHowManyDigitsHoldThat) {
  const Matrix exact = Random(1).NormalMatrix(kTallRows, kTallColumns);
  Matrix rounded = exact;
  const int digits = UnevenGrain(1.0 / 64).Round(rounded);
  for (size_t j = 0; j < kTallRows; ++j) {
    const double step = j % 3 == 0 ? 1.0 / 8 : 1.0 / 64;
    for (size_t c = 0; c < kTallColumns; ++c)
      ASSERT_EQ(rounded(j, c), j == 5 ? 0 : std::round(exact(j, c) / step) * step);
  }
  EXPECT_EQ(Unpack(Pack(rounded, 64 / (digits + 1)), kTallRows), rounded);
}

TEST(FlatteningTest, SpreadsAnOutlierAndIsUndone) {
  const Grain grain = UnevenGrain(1);
  for (const size_t outlier : {size_t{1}, kTallRows - 1}) {
    Matrix matrix = Random(1).NormalMatrix(kTallRows, kTallColumns);
    std::ranges::fill(matrix.row(5), 0);
    matrix(outlier, kTallColumns - 1) = 100;
    Matrix flat = matrix;
    Flatten(grain, flat);
    for (const ColumnSize& size : MeasureColumns(flat)) EXPECT_LT(size.peak, 11);
    Unflatten(grain, flat);
    AddScaled(-1, matrix, flat);
    EXPECT_LT(Norm(flat), 1e-12 * Norm(matrix));
  }
}

TEST(FlatteningTest, ATotalOfSixBitsANumberIsOffByItsGrain) {
  Units units{.row_lanes = 10, .grain = UnevenGrain(0.5)};
  Sums total{Matrix(kTallRows, kTallColumns), {}, {}};
  Matrix exact = total.rows;
  EncodedSums words{std::vector<uint64_t>(WordCount(total, units)),
                    std::vector<uint64_t>(kScalarWords)};
  for (const uint64_t node : {1, 2}) {
    Sums own{Random(node).NormalMatrix(kTallRows, kTallColumns), {}, {}};
    std::ranges::fill(own.rows.row(5), 0);
    own.nodes = 1;
    AddScaled(1, own.rows, exact);
    const EncodedSums encoded = Encode(own, units);
    AddWords(BytesOf(encoded.words), false, words.words.data());
    AddWide(encoded.scalars, words.scalars);
  }
  ASSERT_TRUE(units.Holds(0, Decode(words, units, 2, total).value()[0], 2));
  EXPECT_FALSE(PackShort(total.rows.cells()).empty());
  double squares = 0;
  for (size_t j = 0; j < kTallRows; ++j) {
    const double step = units.grain.OfRow(j) * units.grain.columns[0];
    squares += std::pow((total.rows(j, 0) - exact(j, 0)) * ReciprocalOrZero(step), 2);
  }
  EXPECT_NEAR(squares / kTallRows, 2.0 / 12, 0.03);
  EXPECT_EQ(total.rows(5, 0), 0);
}

TEST(ShortNumbersTest, PackOnlyWhatLosesNothing) {
  std::vector<double> numbers{0, -0.0, 1.001, -3e20, 7e-20};
  EXPECT_TRUE(PackShort(numbers).empty());
  RoundToShort(numbers);
  EXPECT_EQ(numbers[2], 1);
  std::vector<double> back(numbers.size());
  UnpackShort(PackShort(numbers), back);
  EXPECT_EQ(BytesOf(back), BytesOf(numbers));
  for (const double beyond : {1e-300, 0x1p300, static_cast<double>(NAN)})
    EXPECT_TRUE(PackShort({&beyond, 1}).empty());
}

class CompactionTest : public testing::Test {
 protected:
  static PayloadPiece Packed(const Matrix& matrix, int lanes) {
    return {{}, Pack(matrix, lanes), matrix.rows()};
  }

  // Returns the bytes that travelled.
  size_t Send(const std::vector<PayloadPiece>& pieces) {
    std::string whole;
    for (const PayloadPiece& piece : pieces) whole += piece.Bytes();
    payload = center.Compact(pieces, head = {});
    EXPECT_TRUE(node.Expand(head, payload, {whole.size(), kTallRows, kMaxRank}).value() == whole);
    return payload.size();
  }

  PayloadHistory center;
  PayloadHistory node;
  v1::CenterMessage head;
  std::string payload;
  Matrix u = Random(1).NormalMatrix(kTallRows, kTallColumns);
};

TEST_F(CompactionTest, ASmallStepCostsAFewBitsACellAndNoStepNothing) {
  const auto bits_a_cell = [&] {
    UnevenGrain(1.0 / 64).Round(u);
    return 8.0 * static_cast<double>(Send({{"times"}, Packed(u, 4)})) / (kTallRows * kTallColumns);
  };
  EXPECT_LT(bits_a_cell(), 8.5);
  AddScaled(1.0 / 64, Random(2).NormalMatrix(kTallRows, kTallColumns), u);
  EXPECT_LT(bits_a_cell(), 2.5);
  EXPECT_EQ(bits_a_cell(), 0);
}

TEST_F(CompactionTest, AnySeriesOfPayloadsArrivesWhole) {
  Random random(3);
  const auto below = [&](double count) { return static_cast<int>(count * random.Uniform()); };
  for (int round = 0; round < 200; ++round) {
    if (below(8) == 0) u = random.NormalMatrix(below(4) == 0 ? 0 : 1 + below(300), 1 + below(40));
    AddScaled(std::ldexp(1.0, 12 - below(24)), random.NormalMatrix(u.rows(), u.columns()), u);
    std::vector<double> factors;
    for (size_t c = 0; c < u.columns(); ++c) factors.push_back(below(6) == 0 ? 1e-9 * below(2) : 1);
    ScaleColumns(factors, u);
    std::vector<PayloadPiece> pieces{Packed(u, 2 + below(7)), {std::string(below(3), 'x')}};
    if (below(5) == 0) std::swap(pieces[0], pieces[1]);
    Send(pieces);
    if (below(5) == 0) Send(pieces);
  }
}

TEST_F(CompactionTest, RefusesWhatIsMalformedOrWouldExpandTooFar) {
  Send({Packed(u, 4)});
  const auto expand = [](const v1::CenterMessage& listed, std::string_view bytes, size_t largest) {
    return PayloadHistory().Expand(listed, bytes, {largest, kTallRows, kMaxRank}).status();
  };
  constexpr size_t kPlenty = 1 << 20;
  ASSERT_OK(expand(head, payload, kPlenty));
  EXPECT_FALSE(PayloadHistory().Expand(head, payload, {kPlenty, kTallRows - 1, kMaxRank}).ok());
  EXPECT_TRUE(PayloadHistory().Expand(head, payload, {kPlenty, kTallRows, u.columns()}).ok());
  EXPECT_FALSE(PayloadHistory().Expand(head, payload, {kPlenty, kTallRows, u.columns() - 1}).ok());
  EXPECT_TRUE(FailsWith(expand(head, payload, 1000), "malformed"));
  EXPECT_TRUE(FailsWith(expand(head, payload + "x", kPlenty), "malformed"));
  const std::vector<std::function<void(v1::Piece&)>> faults{
      [](v1::Piece& p) { p.set_coding(v1::Piece::UNCHANGED); },
      [](v1::Piece& p) { p.set_coding(static_cast<v1::Piece::Coding>(9)); },
      [](v1::Piece& p) { p.set_bytes(UINT64_MAX); },
      [](v1::Piece& p) { p.set_bytes(p.bytes() - 1); },
      [](v1::Piece& p) { p.set_rows(0); },
      [](v1::Piece& p) { p.set_rows(p.rows() - 1); },
      [](v1::Piece& p) { p.set_rows(UINT64_MAX); },
      [](v1::Piece& p) { p.mutable_packing()->set_lanes(0); },
      [](v1::Piece& p) { p.mutable_packing()->set_lanes(9); },
      [](v1::Piece& p) { p.mutable_packing()->clear_exponents(); }};
  for (size_t i = 0; i < faults.size(); ++i) {
    v1::CenterMessage faulty = head;
    faults[i](*faulty.mutable_pieces(0));
    EXPECT_TRUE(FailsWith(expand(faulty, payload, kPlenty), "malformed")) << i;
  }
}

// A damaged frame may still be a frame. It must then give a matrix of the right size.
TEST_F(CompactionTest, NoDamageToTheBytesDoesHarm) {
  const size_t size = Packed(u, 3).Bytes().size();
  Send({Packed(u, 3)});
  const PayloadHistory before = node;
  AddScaled(0.01, Random(2).NormalMatrix(kTallRows, kTallColumns), u);
  Send({Packed(u, 3)});
  for (size_t at = 0; at < 200; ++at) {
    std::string damaged = payload;
    damaged[at] = static_cast<char>(static_cast<uint8_t>(damaged[at]) ^ (1U << (at % 8)));
    const StatusOr<std::string> whole =
        PayloadHistory(before).Expand(head, damaged, {size, kTallRows, kMaxRank});
    EXPECT_TRUE(whole.ok() ? whole->size() == size : FailsWith(whole.status(), "malformed"));
  }
}

}  // namespace
}  // namespace fedmc
