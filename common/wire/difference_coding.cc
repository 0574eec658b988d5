#include "common/wire/difference_coding.h"

#include <zstd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <memory>

#include "common/base/simd_clones.h"
#include "common/wire/payload_reader.h"

namespace fedmc {
namespace {

using Cells = WholeCells;

constexpr uint32_t kFromEarlier = 1;
constexpr uint32_t kFromAbove = 2;
constexpr uint32_t kPredictors = 4;
constexpr uint32_t kLongestShift = 15;
constexpr size_t kShortRow = 4;

// The bytes before the cells.
struct Plan {
  std::vector<uint8_t> column_shifts;
  std::vector<uint8_t> predictors;
  std::vector<uint8_t> row_shifts;
};

uint8_t ShiftFor(uint32_t ored) {
  return static_cast<uint8_t>(std::min<uint32_t>(std::countr_zero(ored), kLongestShift));
}

// Finds the shifts, and applies them.
FEDMC_SIMD_CLONES void Shift(size_t columns, Cells& cells, Plan& plan) {
  Cells shifts(columns, 0);
  for (size_t first = 0; first < cells.size(); first += columns) {
#pragma omp simd
    for (size_t c = 0; c < columns; ++c) shifts[c] |= cells[first + c];
  }
  for (uint32_t& shift : shifts) shift = plan.column_shifts.emplace_back(ShiftFor(shift));
  for (size_t first = 0; first < cells.size(); first += columns) {
    uint32_t* row = &cells[first];
    uint32_t ored = 0;
    // A short row's shift would cost more than it saves.
    if (columns < kShortRow) ored = 1;
    for (size_t c = 0; c < columns && (ored & 1U) == 0; ++c) ored |= row[c] >> shifts[c];
    const uint32_t of_row = plan.row_shifts.emplace_back(ShiftFor(ored));
#pragma omp simd
    for (size_t c = 0; c < columns; ++c)
      row[c] = static_cast<int32_t>(row[c]) >> (shifts[c] + of_row);
  }
}

FEDMC_SIMD_CLONES void Unshift(const Plan& plan, Cells& cells) {
  const Cells shifts(plan.column_shifts.begin(), plan.column_shifts.end());
  for (size_t j = 0; j < plan.row_shifts.size(); ++j) {
    uint32_t* row = &cells[j * shifts.size()];
    const uint32_t of_row = plan.row_shifts[j];
#pragma omp simd
    for (size_t c = 0; c < shifts.size(); ++c) row[c] <<= shifts[c] + of_row;
  }
}

// The earlier matrix, rounded to the units that `plan` leaves `matrix` in. Zeros if there is none.
FEDMC_SIMD_CLONES Cells Expected(const PackedMatrix* earlier, const PackedMatrix& matrix,
                                 const Plan& plan) {
  const size_t columns = matrix.exponents.size();
  if (earlier == nullptr) return Cells(plan.row_shifts.size() * columns, 0);
  // The cells have 21 bits at most, so they can be raised by this first.
  static constexpr int kRaise = 9;
  Cells cells = UnpackWhole(*earlier, plan.row_shifts.size() * columns);
  std::vector<int32_t> shifts;
  for (size_t c = 0; c < columns; ++c) {
    const int64_t coarser = int64_t{matrix.exponents[c]} - earlier->exponents[c];
    shifts.push_back(static_cast<int32_t>(std::clamp<int64_t>(coarser, -64, 64)) +
                     plan.column_shifts[c] + kRaise);
  }
  for (size_t j = 0; j < plan.row_shifts.size(); ++j) {
    uint32_t* row = &cells[j * columns];
    const int32_t of_row = plan.row_shifts[j];
#pragma omp simd
    for (size_t c = 0; c < columns; ++c) {
      const int32_t shift = std::min(std::max(shifts[c] + of_row, 0), 31);
      row[c] = static_cast<int32_t>((row[c] << kRaise) + ((1U << shift) >> 1U)) >> shift;
    }
  }
  return cells;
}

// For each column, the predictors that leave the least of a sample of its cells. A tie goes to the
// first, so with no earlier matrix none uses it: the receiver may still hold one.
void ChoosePredictors(const Cells& cells, const Cells& expected, Plan& plan) {
  constexpr size_t kSampledRows = 128;
  const size_t columns = plan.column_shifts.size();
  const size_t rows = plan.row_shifts.size();
  std::vector<std::array<uint64_t, kPredictors>> costs(columns);
  for (size_t j = 1; j < rows; j += rows / kSampledRows + 1) {
    for (size_t c = 0; c < columns; ++c) {
      const size_t at = j * columns + c;
      const uint32_t change = cells[at] - expected[at];
      const std::array left{cells[at], change, cells[at] - cells[at - columns],
                            change - (cells[at - columns] - expected[at - columns])};
      for (size_t i = 0; i < kPredictors; ++i)
        costs[c][i] += std::abs(int64_t{static_cast<int32_t>(left[i])});
    }
  }
  for (const auto& cost : costs)
    plan.predictors.push_back(static_cast<uint8_t>(std::ranges::min_element(cost) - cost.begin()));
}

// All ones in the columns that use `predictor`.
Cells MasksOf(const Plan& plan, uint32_t predictor) {
  Cells masks;
  for (const uint32_t used : plan.predictors) masks.push_back((used & predictor) != 0 ? ~0U : 0);
  return masks;
}

// Leaves the zigzag form of what the predictors miss, and returns the union of its bits.
FEDMC_SIMD_CLONES uint32_t Subtract(const Cells& expected, const Plan& plan, Cells& cells) {
  const Cells of_earlier = MasksOf(plan, kFromEarlier);
  const Cells of_above = MasksOf(plan, kFromAbove);
  Cells above(of_above.size(), 0);
  uint32_t ored = 0;
  for (size_t first = 0; first < cells.size(); first += above.size()) {
#pragma omp simd reduction(| : ored)
    for (size_t c = 0; c < above.size(); ++c) {
      const uint32_t change = cells[first + c] - (expected[first + c] & of_earlier[c]);
      const uint32_t left = change - (above[c] & of_above[c]);
      above[c] = change;
      ored |= cells[first + c] = (left << 1U) ^ (0U - (left >> 31U));
    }
  }
  return ored;
}

FEDMC_SIMD_CLONES void Restore(const Cells& expected, const Plan& plan, Cells& cells) {
  const Cells of_earlier = MasksOf(plan, kFromEarlier);
  const Cells of_above = MasksOf(plan, kFromAbove);
  Cells above(of_above.size(), 0);
  for (size_t first = 0; first < cells.size(); first += above.size()) {
#pragma omp simd
    for (size_t c = 0; c < above.size(); ++c) {
      const uint32_t zigzag = cells[first + c];
      above[c] = ((zigzag >> 1U) ^ (0U - (zigzag & 1U))) + (above[c] & of_above[c]);
      cells[first + c] = above[c] + (expected[first + c] & of_earlier[c]);
    }
  }
}

FEDMC_SIMD_CLONES void WritePlane(const Cells& cells, unsigned plane, uint8_t* bytes) {
  const uint32_t* from = cells.data();
  const size_t count = cells.size();
#pragma omp simd
  for (size_t i = 0; i < count; ++i) bytes[i] = static_cast<uint8_t>(from[i] >> (8 * plane));
}

FEDMC_SIMD_CLONES void ReadPlane(const uint8_t* bytes, unsigned plane, Cells& cells) {
  uint32_t* to = cells.data();
  const size_t count = cells.size();
#pragma omp simd
  for (size_t i = 0; i < count; ++i) to[i] |= uint32_t{bytes[i]} << (8 * plane);
}

// The cells seldom repeat, so it is set to look little for matches. Each part ends a block, and so
// gets codes of its own.
class Compressor {
 public:
  explicit Compressor(size_t bytes) : frame_(ZSTD_compressBound(bytes) + kRoomForBlockEnds, 0) {
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_compressionLevel, 1);
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_minMatch, 7);
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_hashLog, 6);
    ZSTD_CCtx_setPledgedSrcSize(context_.get(), bytes);
  }

  void Add(const std::vector<uint8_t>& part, ZSTD_EndDirective end = ZSTD_e_flush) {
    ZSTD_inBuffer in{part.data(), part.size(), 0};
    ZSTD_outBuffer out{frame_.data(), frame_.size(), size_};
    if (context_ == nullptr || ZSTD_compressStream2(context_.get(), &out, &in, end) != 0)
      context_ = nullptr;
    size_ = out.pos;
  }

  std::string Finish() && {
    Add({}, ZSTD_e_end);
    return frame_.substr(0, context_ != nullptr ? size_ : 0);
  }

 private:
  static constexpr size_t kRoomForBlockEnds = 256;

  std::unique_ptr<ZSTD_CCtx, decltype(&ZSTD_freeCCtx)> context_{ZSTD_createCCtx(), ZSTD_freeCCtx};
  std::string frame_;
  size_t size_ = 0;
};

}  // namespace

std::string CodeDifferences(const PackedMatrix& matrix, size_t rows, const PackedMatrix* earlier) {
  const size_t columns = matrix.exponents.size();
  Cells cells = UnpackWhole(matrix, rows * columns);
  Plan plan;
  Shift(columns, cells, plan);
  const Cells expected = Expected(earlier, matrix, plan);
  ChoosePredictors(cells, expected, plan);
  const auto planes =
      static_cast<unsigned>(std::bit_width(Subtract(expected, plan, cells)) + 7) / 8;

  std::vector<uint8_t> bytes;
  for (const auto* part : {&plan.column_shifts, &plan.predictors, &plan.row_shifts})
    bytes.insert(bytes.end(), part->begin(), part->end());
  Compressor compressor(bytes.size() + planes * cells.size());
  compressor.Add(bytes);
  bytes.resize(cells.size());
  for (unsigned plane = 0; plane < planes; ++plane) {
    WritePlane(cells, plane, bytes.data());
    compressor.Add(bytes);
  }
  return std::move(compressor).Finish();
}

Status DecodeDifferences(std::string_view coded, size_t rows, const PackedMatrix* earlier,
                         PackedMatrix& matrix) {
  const size_t columns = matrix.exponents.size();
  const size_t count = rows * columns;
  const size_t head = 2 * columns + rows;
  const uint64_t size = ZSTD_getFrameContentSize(coded.data(), coded.size());
  if (count == 0 || size < head || size - head > sizeof(uint32_t) * count ||
      (size - head) % count != 0)
    return Malformed("matrix");
  std::vector<uint8_t> bytes(size);
  if (ZSTD_decompress(bytes.data(), size, coded.data(), coded.size()) != size ||
      *std::max_element(bytes.data(), bytes.data() + head) > kLongestShift)
    return Malformed("matrix");
  const uint8_t* first = bytes.data();
  const Plan plan{{first, first + columns},
                  {first + columns, first + 2 * columns},
                  {first + 2 * columns, first + head}};
  Cells cells(count, 0);
  for (unsigned plane = 0; head + plane * count < size; ++plane)
    ReadPlane(first + head + plane * count, plane, cells);
  Restore(Expected(earlier, matrix, plan), plan, cells);
  Unshift(plan, cells);
  PackWhole(cells, matrix);
  return OkStatus();
}

}  // namespace fedmc
