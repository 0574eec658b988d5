// Loops over the gathered rows of one column's entries. Highway compiles this once for each target.
#if defined(FEDMC_ROW_OPS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FEDMC_ROW_OPS_INL_H
#undef FEDMC_ROW_OPS_INL_H
#else
#define FEDMC_ROW_OPS_INL_H
#endif

#include <hwy/highway.h>

#include <algorithm>
#include <cmath>
#include <cstdint>

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;
using Tag = hn::CappedTag<double, 8>;
using Vec = hn::Vec<Tag>;
constexpr size_t kLanes = hn::MaxLanes(Tag());

// The widest tile of sums, in vectors.
constexpr size_t kTileVectors = 3;
// The widest row, in vectors, that the other loops hold in registers.
constexpr size_t kHeldVectors = 7;

#define FEDMC_UNROLL _Pragma("GCC unroll 32")
// For a lambda that is one step of an unrolled loop.
#define FEDMC_STEP HWY_ATTR __attribute__((always_inline))

HWY_INLINE Vec Get(const double* from, size_t vector = 0) {
  return hn::Load(Tag(), from + vector * kLanes);
}
HWY_INLINE void Put(Vec value, double* to, size_t vector = 0) {
  hn::Store(value, Tag(), to + vector * kLanes);
}
HWY_INLINE Vec Splat(double value) { return hn::Set(Tag(), value); }
constexpr size_t VectorsFor(size_t count) { return (count + kLanes - 1) / kLanes; }

// GCC would rather load a vector again at each use, and loads are what these loops run short of.
HWY_INLINE Vec InRegister(Vec value) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX2
  __asm__("" : "+v"(value.raw));
#endif
  return value;
}

// U and its gradient together outgrow the second-level cache, so rows are fetched this many
// entries before their turn.
constexpr size_t kLookAhead = 10;

template <size_t kVectors>
HWY_INLINE void PrefetchRow(const double* row) {
  FEDMC_UNROLL
  for (size_t cell = 0; cell < kVectors * kLanes; cell += 8) __builtin_prefetch(row + cell);
}

// to += factor * from
HWY_INLINE void AddScaled(double factor, const double* from, size_t vectors, double* to) {
  const Vec scale = Splat(factor);
  for (size_t v = 0; v < vectors; ++v) Put(hn::MulAdd(scale, Get(from, v), Get(to, v)), to, v);
}

// to += first * second, in the lowest kCount lanes.
template <size_t kCount, typename Lanes>
HWY_INLINE void AddProduct(Lanes first, Lanes second, double* to) {
  const hn::DFromV<Lanes> tag;
  if constexpr (hn::MaxLanes(tag) > kCount) {
    AddProduct<kCount>(hn::LowerHalf(first), hn::LowerHalf(second), to);
  } else {
    hn::Store(hn::MulAdd(first, second, hn::Load(tag, to)), tag, to);
  }
}

struct StoredEntries {
  const double* values = nullptr;
  const uint32_t* rows = nullptr;
};

// The rows of a matrix at which a column has entries, with one number for each entry.
struct Gather {
  const double* matrix;
  size_t stride;
  const uint32_t* rows;
  size_t count;
  double* numbers;
  // Those of the next column, to fetch meanwhile. A column's are too few for the processor to see
  // the stream in time.
  StoredEntries upcoming = {};

  HWY_INLINE const double* Row(size_t entry) const { return matrix + rows[entry] * stride; }
  Gather Slice(size_t first, size_t most) const {
    const size_t ahead = upcoming.values != nullptr ? first : 0;
    return {matrix,          stride,
            rows + first,    std::min(most, count - first),
            numbers + first, {upcoming.values + ahead, upcoming.rows + ahead}};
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

// total += A' numbers, or the plain sum of the rows if there are no numbers.
template <size_t kVectors>
struct SumRows {
  static void Run(size_t left, const Gather a, double* total) {
    Vec sums[kVectors];
    FEDMC_UNROLL
    for (size_t v = 0; v < kVectors; ++v) sums[v] = Get(total + left, v);
    for (size_t e = 0; e < a.count; ++e) {
      PrefetchRow<kVectors>(a.Row(std::min(e + kLookAhead, a.count - 1)) + left);
      const Vec factor = Splat(a.numbers != nullptr ? a.numbers[e] : 1);
      FEDMC_UNROLL
      for (size_t v = 0; v < kVectors; ++v)
        sums[v] = hn::MulAdd(factor, Get(a.Row(e) + left, v), sums[v]);
    }
    FEDMC_UNROLL
    for (size_t v = 0; v < kVectors; ++v) Put(sums[v], total + left, v);
  }
};

// Each entry's row of `out` += its number * direction.
template <size_t kVectors>
struct Scatter {
  static void Run(size_t left, const Gather a, const double* direction, double* out) {
    Vec held[kVectors];
    FEDMC_UNROLL
    for (size_t v = 0; v < kVectors; ++v) held[v] = Get(direction + left, v);
    for (size_t e = 0; e < a.count; ++e) {
      PrefetchRow<kVectors>(out + a.rows[std::min(e + kLookAhead, a.count - 1)] * a.stride + left);
      double* row = out + a.rows[e] * a.stride + left;
      const Vec factor = Splat(a.numbers[e]);
      FEDMC_UNROLL
      for (size_t v = 0; v < kVectors; ++v) Put(hn::MulAdd(factor, held[v], Get(row, v)), row, v);
    }
  }
};

// square += factor * x x', in its first `width` rows.
template <size_t kVectors>
struct AddOuterProduct {
  static void Run(size_t left, double factor, const double* x, size_t width, size_t stride,
                  double* square) {
    Vec held[kVectors];
    FEDMC_UNROLL
    for (size_t v = 0; v < kVectors; ++v) held[v] = Get(x + left, v);
    double* row = square + left;
    for (size_t c = 0; c < width; ++c, row += stride) {
      const Vec scale = Splat(factor * x[c]);
      FEDMC_UNROLL
      for (size_t v = 0; v < kVectors; ++v) Put(hn::MulAdd(scale, held[v], Get(row, v)), row, v);
    }
  }
};

// Each entry's number -= its row . b.
template <size_t kVectors>
struct SubtractFit {
  static void Run(size_t left, const Gather a, const double* b) {
    Vec held[kVectors];
    FEDMC_UNROLL
    for (size_t v = 0; v < kVectors; ++v) held[v] = Get(b + left, v);
    for (size_t e = 0; e < a.count; ++e) {
      const double* row = a.Row(e) + left;
      Vec dot = hn::Mul(held[0], Get(row));
      FEDMC_UNROLL
      for (size_t v = 1; v < kVectors; ++v) dot = hn::MulAdd(held[v], Get(row, v), dot);
      a.numbers[e] -= hn::GetLane(hn::SumOfLanes(Tag(), dot));
    }
  }
};

// Subtracts the sums of the lanes of `first` and `second` from two numbers, sharing the shuffles.
HWY_INLINE void SubtractLaneSums(Vec first, Vec second, double* numbers) {
#if HWY_TARGET == HWY_SCALAR
  numbers[0] -= hn::GetLane(first);
  numbers[1] -= hn::GetLane(second);
#else
  const auto fold = [](auto v) HWY_ATTR {
    if constexpr (hn::MaxLanes(hn::DFromV<decltype(v)>()) == 2) {
      return v;
    } else {
      return hn::Add(hn::LowerHalf(v), hn::UpperHalf(hn::Half<hn::DFromV<decltype(v)> >(), v));
    }
  };
  const hn::Full128<double> pair;
  const Vec mixed =
      hn::Add(hn::InterleaveLower(Tag(), first, second), hn::InterleaveUpper(Tag(), first, second));
  hn::StoreU(hn::Sub(hn::LoadU(pair, numbers), fold(fold(mixed))), pair, numbers);
#endif
}

// The entries that SubtractLaneSumsOf takes.
constexpr size_t kEntryGroup = kLanes == 8 ? 8 : 2;

// The same for the `products` of a group of entries from `e` on, with the same rounding.
template <typename Products>
HWY_INLINE void SubtractLaneSumsOf(const Products& products, size_t e, double* numbers) {
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
  const auto pair = [&](size_t i) FEDMC_STEP {
    const Vec first = products(e + i);
    const Vec second = products(e + i + 1);
    return hn::Add(hn::InterleaveLower(Tag(), first, second),
                   hn::InterleaveUpper(Tag(), first, second));
  };
  const auto halves = [](Vec first, Vec second) FEDMC_STEP {
    return hn::Add(hn::ConcatLowerLower(Tag(), second, first),
                   hn::ConcatUpperUpper(Tag(), second, first));
  };
  const Vec even = halves(pair(0), pair(4));
  const Vec odd = halves(pair(2), pair(6));
  const Vec sums =
      hn::Add(hn::OddEvenBlocks(odd, even), hn::SwapAdjacentBlocks(hn::OddEvenBlocks(even, odd)));
  hn::StoreU(hn::Sub(hn::LoadU(Tag(), numbers + e), sums), Tag(), numbers + e);
#else
  SubtractLaneSums(products(e), products(e + 1), numbers + e);
#endif
}

// SubtractFit, faster. It rounds differently, and the paper's methods keep their bits.
template <size_t kVectors>
struct SubtractFitByPairs {
  static void Run(size_t left, const Gather a, const double* b) {
    const auto products = [&](size_t e) FEDMC_STEP {
      Vec sums = hn::Mul(Get(b + left), Get(a.Row(e) + left));
      FEDMC_UNROLL
      for (size_t v = 1; v < kVectors; ++v)
        sums = hn::MulAdd(Get(b + left, v), Get(a.Row(e) + left, v), sums);
      return sums;
    };
    size_t e = 0;
    for (; e + kEntryGroup <= a.count; e += kEntryGroup) SubtractLaneSumsOf(products, e, a.numbers);
    for (; e + 2 <= a.count; e += 2) SubtractLaneSums(products(e), products(e + 1), a.numbers + e);
    SubtractFit<kVectors>::Run(left, a.Slice(e, 1), b);
  }
};

// SubtractFit, Scatter and SumOfSquares in one pass, for rows that fit in registers whole.
template <size_t kVectors>
struct ScatterResiduals {
  // Whole vectors are slower to store, so the last is cut down to what `width` needs.
  static double Run(const Gather a, size_t width, const double* b, const double* direction,
                    double* out) {
    if constexpr (kLanes == 8 && kVectors <= kTileVectors) {
      const size_t last = width - (kVectors - 1) * kLanes;
      if (last <= 2) return WithLastLanes<2>(a, b, direction, out);
      if (last <= 4) return WithLastLanes<4>(a, b, direction, out);
    }
    return WithLastLanes<kLanes>(a, b, direction, out);
  }

  template <size_t kLastLanes>
  static HWY_NOINLINE double WithLastLanes(const Gather a, const double* b, const double* direction,
                                           double* out) {
    constexpr size_t kStride = kVectors * kLanes;
    Vec held_b[kVectors];
    Vec held_direction[kVectors];
    FEDMC_UNROLL
    for (size_t v = 0; v < kVectors; ++v) {
      held_b[v] = Get(b, v);
      held_direction[v] = Get(direction, v);
    }
    const auto products = [&](size_t e) FEDMC_STEP {
      const double* row = a.matrix + a.rows[e] * kStride;
      PrefetchRow<kVectors>(out + a.rows[e] * kStride);
      Vec sums = hn::Mul(held_b[0], Get(row));
      FEDMC_UNROLL
      for (size_t v = 1; v < kVectors; ++v) sums = hn::MulAdd(held_b[v], Get(row, v), sums);
      return sums;
    };
    const auto scatter = [&](size_t e) FEDMC_STEP {
      double* row = out + a.rows[e] * kStride;
      const Vec residual = Splat(a.numbers[e]);
      FEDMC_UNROLL
      for (size_t v = 0; v + 1 < kVectors; ++v)
        Put(hn::MulAdd(residual, held_direction[v], Get(row, v)), row, v);
      AddProduct<kLastLanes>(residual, held_direction[kVectors - 1], row + kStride - kLanes);
    };
    // From the end, where the rows of A are still in the first-level cache. Scattering lags behind,
    // so that it waits neither for a residual nor for its row.
    size_t e = a.count;
    size_t unscattered = a.count;
    const hn::CappedTag<double, kEntryGroup> group;
    auto squares = hn::Zero(group);
    for (; e >= kEntryGroup; e -= kEntryGroup) {
      SubtractLaneSumsOf(products, e - kEntryGroup, a.numbers);
      for (size_t i = e - kEntryGroup; i < e; i += hn::MaxLanes(group)) {
        const auto residuals = hn::LoadU(group, a.numbers + i);
        squares = hn::MulAdd(residuals, residuals, squares);
      }
      if (unscattered < e + kLookAhead) continue;
      FEDMC_UNROLL
      for (size_t i = 0; i < kEntryGroup; ++i) scatter(--unscattered);
    }
    const size_t ungrouped = e;
    for (; e >= 2; e -= 2) SubtractLaneSums(products(e - 2), products(e - 1), a.numbers + e - 2);
    if (e == 1) a.numbers[0] -= hn::GetLane(hn::SumOfLanes(Tag(), products(0)));
    while (unscattered > 0) scatter(--unscattered);
    return hn::GetLane(hn::SumOfLanes(group, squares)) + SumOfSquares(a.numbers, ungrouped);
  }
};

// Each entry's row of `out` += its row of A times `square`, which has `width` rows.
template <size_t kVectors>
struct ScatterProduct {
  template <size_t kEntries>
  static HWY_INLINE void Add(size_t left, const Gather a, size_t width, const double* square,
                             double* out) {
    Vec sums[kEntries][kVectors];
    FEDMC_UNROLL
    for (size_t e = 0; e < kEntries; ++e) {
      FEDMC_UNROLL
      for (size_t v = 0; v < kVectors; ++v) sums[e][v] = Get(out + a.rows[e] * a.stride + left, v);
    }
    for (size_t c = 0; c < width; ++c) {
      FEDMC_UNROLL
      for (size_t e = 0; e < kEntries; ++e) {
        const Vec factor = Splat(a.Row(e)[c]);
        FEDMC_UNROLL
        for (size_t v = 0; v < kVectors; ++v) {
          sums[e][v] = hn::MulAdd(factor, Get(square + c * a.stride + left, v), sums[e][v]);
        }
      }
    }
    FEDMC_UNROLL
    for (size_t e = 0; e < kEntries; ++e) {
      FEDMC_UNROLL
      for (size_t v = 0; v < kVectors; ++v) Put(sums[e][v], out + a.rows[e] * a.stride + left, v);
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

// The largest magnitude.
inline double Peak(const double* numbers, size_t count) {
  Vec peaks = hn::Zero(Tag());
  size_t i = 0;
  for (; i + kLanes <= count; i += kLanes)
    peaks = hn::Max(peaks, hn::Abs(hn::LoadU(Tag(), numbers + i)));
  double peak = hn::GetLane(hn::MaxOfLanes(Tag(), peaks));
  for (; i < count; ++i) peak = std::max(peak, std::abs(numbers[i]));
  return peak;
}

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
