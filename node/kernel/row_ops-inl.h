// Loops over the gathered rows of one column's entries. Highway compiles this once for each target.
#if defined(FEDMC_ROW_OPS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FEDMC_ROW_OPS_INL_H
#undef FEDMC_ROW_OPS_INL_H
#else
#define FEDMC_ROW_OPS_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cstdint>

HWY_BEFORE_NAMESPACE();
namespace fedmc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vec = hn::Vec<Tag>;
constexpr size_t kLanes = hn::MaxLanes(Tag());

// A tile of the normal matrix fills the registers: 8 x 3 of AVX-512's 32, 4 x 3 of the others' 16.
constexpr size_t kTileRows = kLanes == 8 ? 8 : 4;
constexpr size_t kTileVectors = 3;
// The widest row, in vectors, that the other loops hold in registers.
constexpr size_t kHeldVectors = 7;

#define FEDMC_UNROLL _Pragma("GCC unroll 16")

HWY_INLINE Vec Get(const double* from, size_t vector = 0) {
  return hn::Load(Tag(), from + vector * kLanes);
}
HWY_INLINE void Put(Vec value, double* to, size_t vector = 0) {
  hn::Store(value, Tag(), to + vector * kLanes);
}
HWY_INLINE Vec Splat(double value) { return hn::Set(Tag(), value); }
constexpr size_t VectorsFor(size_t count) { return (count + kLanes - 1) / kLanes; }

// to += factor * from
HWY_INLINE void AddScaled(double factor, const double* from, size_t vectors, double* to) {
  const Vec scale = Splat(factor);
  for (size_t v = 0; v < vectors; ++v) Put(hn::MulAdd(scale, Get(from, v), Get(to, v)), to, v);
}

// The rows of a matrix at which a column has entries, with one number for each entry.
struct Gather {
  const double* matrix;
  size_t stride;
  const uint32_t* rows;
  size_t count;
  double* numbers;

  HWY_INLINE const double* Row(size_t entry) const { return matrix + rows[entry] * stride; }
  Gather Slice(size_t first, size_t most) const {
    return {matrix, stride, rows + first, std::min(most, count - first), numbers + first};
  }
};

// Calls Op<size>::Run, for a `size` from 1 to kMost that is known only at run time.
template <template <size_t> class Op, size_t kMost, typename... Args>
HWY_INLINE auto WithSize(size_t size, const Args&... args) {
  if constexpr (kMost > 1) {
    if (size < kMost) return WithSize<Op, kMost - 1>(size, args...);
  }
  return Op<kMost>::Run(args...);
}

// Covers a row of `vectors` with calls of Op<up to kMost>::Run(first cell, args...).
template <template <size_t> class Op, size_t kMost, typename... Args>
HWY_INLINE void AcrossRow(size_t vectors, const Args&... args) {
  for (size_t v = 0; v < vectors; v += kMost) WithSize<Op, kMost>(vectors - v, v * kLanes, args...);
}

// Adds rows [top, top + kRows) of A'A to `normal`, and with kRightSide, A' numbers to `right`.
template <size_t kRows, bool kRightSide>
struct NormalTile {
  template <size_t kVectors>
  struct Of {
    static HWY_NOINLINE void Run(size_t left, size_t top, const Gather a, double* normal,
                                 double* right) {
      constexpr size_t kSums = kRows + (kRightSide ? 1 : 0);
      const auto target = [&](size_t i) {
        return (i < kRows ? normal + (top + i) * a.stride : right) + left;
      };
      Vec sums[kSums][kVectors];
      FEDMC_UNROLL for (size_t i = 0; i < kSums; ++i) {
        FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) sums[i][v] = Get(target(i), v);
      }
      for (size_t e = 0; e < a.count; ++e) {
        const double* row = a.Row(e);
        Vec cells[kVectors];
        FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) cells[v] = Get(row + left, v);
        FEDMC_UNROLL for (size_t i = 0; i < kSums; ++i) {
          const Vec factor = Splat(i < kRows ? row[top + i] : a.numbers[e]);
          FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) sums[i][v] =
              hn::MulAdd(factor, cells[v], sums[i][v]);
        }
      }
      FEDMC_UNROLL for (size_t i = 0; i < kSums; ++i) {
        FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) Put(sums[i][v], target(i), v);
      }
    }
  };
};

// The last band of rows spans the whole width, so it also gathers the right side.
template <size_t kRows>
struct LastBand {
  static void Run(size_t top, const Gather& a, double* normal, double* right) {
    AcrossRow<NormalTile<kRows, true>::template Of, kTileVectors>(VectorsFor(top + kRows), top, a,
                                                                  normal, right);
  }
};

// normal += A'A (the lower triangle at least), right += A' numbers.
inline void AddNormalEquations(const Gather& all, size_t width, double* normal, double* right) {
  // A slice's rows stay in the first-level cache while every tile visits them.
  const size_t slice = std::max<size_t>(3072 / all.stride, 32);
  const size_t last_top = (width - 1) / kTileRows * kTileRows;
  for (size_t first = 0; first < all.count; first += slice) {
    const Gather a = all.Slice(first, slice);
    WithSize<LastBand, kTileRows>(width - last_top, last_top, a, normal, right);
    for (size_t top = 0; top < last_top; top += kTileRows) {
      AcrossRow<NormalTile<kTileRows, false>::Of, kTileVectors>(VectorsFor(top + kTileRows), top, a,
                                                                normal, right);
    }
  }
}

// total += A' numbers, or the plain sum of the rows if there are no numbers.
template <size_t kVectors>
struct SumRows {
  static void Run(size_t left, const Gather a, double* total) {
    Vec sums[kVectors];
    FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) sums[v] = Get(total + left, v);
    for (size_t e = 0; e < a.count; ++e) {
      const Vec factor = Splat(a.numbers != nullptr ? a.numbers[e] : 1);
      FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) sums[v] =
          hn::MulAdd(factor, Get(a.Row(e) + left, v), sums[v]);
    }
    FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) Put(sums[v], total + left, v);
  }
};

// Each entry's row of `out` += its number * direction.
template <size_t kVectors>
struct Scatter {
  static void Run(size_t left, const Gather a, const double* direction, double* out) {
    Vec held[kVectors];
    FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) held[v] = Get(direction + left, v);
    for (size_t e = 0; e < a.count; ++e) {
      double* row = out + a.rows[e] * a.stride + left;
      const Vec factor = Splat(a.numbers[e]);
      FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v)
          Put(hn::MulAdd(factor, held[v], Get(row, v)), row, v);
    }
  }
};

// Each entry's number -= its row . b.
template <size_t kVectors>
struct SubtractFit {
  static void Run(size_t left, const Gather a, const double* b) {
    Vec held[kVectors];
    FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) held[v] = Get(b + left, v);
    for (size_t e = 0; e < a.count; ++e) {
      const double* row = a.Row(e) + left;
      Vec dot = hn::Mul(held[0], Get(row));
      FEDMC_UNROLL for (size_t v = 1; v < kVectors; ++v) dot =
          hn::MulAdd(held[v], Get(row, v), dot);
      a.numbers[e] -= hn::GetLane(hn::SumOfLanes(Tag(), dot));
    }
  }
};

// Each entry's row of `out` += its row of A times `square`, which has `width` rows.
template <size_t kVectors>
struct ScatterProduct {
  template <size_t kEntries>
  static HWY_INLINE void Add(size_t left, const Gather a, size_t width, const double* square,
                             double* out) {
    Vec sums[kEntries][kVectors];
    FEDMC_UNROLL for (size_t e = 0; e < kEntries; ++e) {
      FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) sums[e][v] =
          Get(out + a.rows[e] * a.stride + left, v);
    }
    for (size_t c = 0; c < width; ++c) {
      FEDMC_UNROLL for (size_t e = 0; e < kEntries; ++e) {
        const Vec factor = Splat(a.Row(e)[c]);
        FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v) {
          sums[e][v] = hn::MulAdd(factor, Get(square + c * a.stride + left, v), sums[e][v]);
        }
      }
    }
    FEDMC_UNROLL for (size_t e = 0; e < kEntries; ++e) {
      FEDMC_UNROLL for (size_t v = 0; v < kVectors; ++v)
          Put(sums[e][v], out + a.rows[e] * a.stride + left, v);
    }
  }

  // A column has at most one entry in a row, so the rows of a group never overlap.
  static void Run(size_t left, const Gather& a, size_t width, const double* square, double* out) {
    constexpr size_t kGroup = 4;
    size_t e = 0;
    for (; e + kGroup <= a.count; e += kGroup)
      Add<kGroup>(left, a.Slice(e, kGroup), width, square, out);
    for (; e < a.count; ++e) Add<1>(left, a.Slice(e, 1), width, square, out);
  }
};

inline double SumOfSquares(const double* numbers, size_t count) {
  Vec sums = hn::Zero(Tag());
  size_t i = 0;
  for (; i + kLanes <= count; i += kLanes) {
    const Vec next = hn::LoadU(Tag(), numbers + i);
    sums = hn::MulAdd(next, next, sums);
  }
  double sum = hn::GetLane(hn::SumOfLanes(Tag(), sums));
  for (; i < count; ++i) sum += numbers[i] * numbers[i];
  return sum;
}

}  // namespace fedmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
