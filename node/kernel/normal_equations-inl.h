// Sums a column's normal matrix in registers. Highway compiles this once for each target.
#if defined(FEDMC_NORMAL_EQUATIONS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FEDMC_NORMAL_EQUATIONS_INL_H
#undef FEDMC_NORMAL_EQUATIONS_INL_H
#else
#define FEDMC_NORMAL_EQUATIONS_INL_H
#endif

#include "node/kernel/row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

// A tile fills the registers: 8 x 3 of AVX-512's 32, 4 x 3 of the others' 16.
constexpr size_t kTileRows = kLanes == 8 ? 8 : 4;

// Rows [top, top + kRows) of A'A, over kVectors from column `left` on, summed in registers. With
// kRightSide, one more row gathers A' numbers.
template <size_t kRows, size_t kVectors, bool kRightSide>
class Tile {
 public:
  HWY_INLINE Tile(size_t top, size_t left) : top_(top), left_(left) {
    FEDMC_UNROLL
    for (size_t i = 0; i < kSums * kVectors; ++i) sums_[i] = hn::Zero(Tag());
  }

  HWY_INLINE void Add(const double* row, double number) {
    Vec cells[kVectors];
    FEDMC_UNROLL
    for (size_t v = 0; v < kVectors; ++v) cells[v] = InRegister(Get(row + left_, v));
    FEDMC_UNROLL
    for (size_t i = 0; i < kSums * kVectors; ++i) {
      const Vec factor = Splat(i / kVectors < kRows ? row[top_ + i / kVectors] : number);
      sums_[i] = hn::MulAdd(factor, cells[i % kVectors], sums_[i]);
    }
  }

  // The tile with the right side is the first to touch a row.
  HWY_INLINE void Prefetch(const double* row) const {
    if constexpr (kRightSide) PrefetchRow<kVectors>(row + left_);
  }

  HWY_INLINE void AddTo(double* normal, size_t stride, double* right) const {
    FEDMC_UNROLL
    for (size_t i = 0; i < kSums * kVectors; ++i) {
      double* to = (i / kVectors < kRows ? normal + (top_ + i / kVectors) * stride : right) + left_;
      Put(hn::Add(sums_[i], Get(to, i % kVectors)), to, i % kVectors);
    }
  }

 private:
  static constexpr size_t kSums = kRows + (kRightSide ? 1 : 0);

  size_t top_;
  size_t left_;
  Vec sums_[kSums * kVectors];
};

// The lower triangle of the block of A'A that starts at (first, first). A vector times its own
// rotations gives each product once, in five steps where a tile takes eight.
class DiagonalBlock {
 public:
  HWY_INLINE explicit DiagonalBlock(size_t first) : first_(first) {
    FEDMC_UNROLL
    for (Vec& sum : sums_) sum = hn::Zero(Tag());
  }

  HWY_INLINE void Add(const double* row, double /*number*/) {
    static constexpr int64_t kLanesTwice[] = {0, 1, 2, 3, 4, 5, 6, 7, 0, 1, 2, 3};
    const Vec cells = InRegister(Get(row + first_));
    sums_[0] = hn::MulAdd(cells, cells, sums_[0]);
    FEDMC_UNROLL
    for (size_t turn = 1; turn < kTurns; ++turn) {
      const Vec turned =
          hn::TableLookupLanes(cells, hn::SetTableIndices(Tag(), kLanesTwice + turn));
      sums_[turn] = hn::MulAdd(cells, turned, sums_[turn]);
    }
  }

  HWY_INLINE void Prefetch(const double* /*row*/) const {}

  HWY_INLINE void AddTo(double* normal, size_t stride, double* /*right*/) const {
    HWY_ALIGN double cells[kTurns * kLanes];
    FEDMC_UNROLL
    for (size_t turn = 0; turn < kTurns; ++turn) Put(sums_[turn], cells, turn);
    double* block = normal + first_ * (stride + 1);
    _Pragma("GCC unroll 36") for (size_t cell = 0; cell < kLanes * (kLanes + 1) / 2; ++cell) {
      const size_t i = cell % kLanes;
      const size_t j = (i + cell / kLanes) % kLanes;
      block[std::max(i, j) * stride + std::min(i, j)] += cells[cell];
    }
  }

 private:
  static constexpr size_t kTurns = kLanes / 2 + 1;

  size_t first_;
  Vec sums_[kTurns];
};

// The last two cells of a row, or one, times each other and the number. They fit one vector, where
// a tile takes three.
template <size_t kCells>
class Corner {
 public:
  HWY_INLINE explicit Corner(size_t first) : first_(first), sums_(hn::Zero(Tag())) {}

  HWY_INLINE void Add(const double* row, double number) {
    static constexpr int64_t kEachTwice[] = {0, 0, 1, 1, 0, 0, 0, 0};
    const Vec pairs = hn::LoadDup128(Tag(), row + first_);
    const Vec cells = hn::TableLookupLanes(pairs, hn::SetTableIndices(Tag(), kEachTwice));
    sums_ = hn::MulAdd(hn::IfThenElse(hn::FirstN(Tag(), 4), cells, Splat(number)), pairs, sums_);
  }

  HWY_INLINE void Prefetch(const double* row) const { PrefetchRow<1>(row + first_); }

  HWY_INLINE void AddTo(double* normal, size_t stride, double* right) const {
    HWY_ALIGN double cells[kLanes];
    Put(sums_, cells);
    for (size_t i = 0; i < kCells; ++i) {
      for (size_t j = 0; j <= i; ++j)
        normal[(first_ + i) * stride + first_ + j] += cells[2 * i + j];
      right[first_ + i] += cells[4 + i];
    }
  }

 private:
  size_t first_;
  Vec sums_;
};

template <bool kFetchesUpcoming = false, typename... Tiles>
HWY_INLINE void SumTiles(const Gather a, double* normal, double* right, Tiles... tiles) {
  const auto add_and_prefetch = [&](size_t e) FEDMC_STEP {
    (tiles.Prefetch(a.Row(e + kLookAhead)), ...);
    (tiles.Add(a.Row(e), a.numbers[e]), ...);
  };
  constexpr size_t kValuesInALine = 8;
  size_t e = 0;
  for (; kFetchesUpcoming && e + kValuesInALine + kLookAhead <= a.count; e += kValuesInALine) {
    __builtin_prefetch(a.upcoming.values + e, 0, 2);
    __builtin_prefetch(a.upcoming.rows + e, 0, 2);
    FEDMC_UNROLL
    for (size_t i = 0; i < kValuesInALine; ++i) add_and_prefetch(e + i);
  }
  for (size_t i = e; kFetchesUpcoming && i < a.count; i += kValuesInALine) {
    __builtin_prefetch(a.upcoming.values + i, 0, 2);
    __builtin_prefetch(a.upcoming.rows + i, 0, 2);
  }
  for (; e + kLookAhead < a.count; ++e) add_and_prefetch(e);
  for (; e < a.count; ++e) (tiles.Add(a.Row(e), a.numbers[e]), ...);
  (tiles.AddTo(normal, a.stride, right), ...);
}

template <size_t kRows, bool kRightSide>
struct Band {
  template <size_t kVectors>
  struct Part {
    static HWY_NOINLINE void Run(size_t left, size_t top, const Gather& a, double* normal,
                                 double* right) {
      SumTiles(a, normal, right, Tile<kRows, kVectors, kRightSide>(top, left));
    }
  };

  static void Run(size_t top, const Gather& a, double* normal, double* right) {
    AcrossRow<Part, kTileVectors>(VectorsFor(top + kRows), top, a, normal, right);
  }
};

// The last band of rows spans the whole width, so it also gathers the right side. Where the
// registers allow, it takes the first band along, and then returns the top of the second.
template <size_t kRows>
struct LastBand {
  template <size_t kVectors>
  static HWY_NOINLINE size_t WithFirstBand(const Gather& a, double* normal, double* right) {
    SumTiles(a, normal, right, Tile<kRows, kVectors, true>((kVectors - 1) * kLanes, 0),
             Tile<kTileRows, 1, false>(0, 0));
    return kTileRows;
  }

  static size_t Run(size_t top, const Gather& a, double* normal, double* right) {
    if constexpr (kLanes == kTileRows && (kRows + 1) * 2 <= 2 * kTileRows + 2) {
      if (top == kLanes) return WithFirstBand<2>(a, normal, right);
    }
    if constexpr (kLanes == kTileRows && (kRows + 1) * 3 <= 2 * kTileRows + 2) {
      if (top == 2 * kLanes) return WithFirstBand<3>(a, normal, right);
    }
    Band<kRows, true>::Run(top, a, normal, right);
    return 0;
  }
};

// For a long column whose rows have kBlocks whole vectors, one or two, and then kSpan - 1 cells.
template <size_t kBlocks>
struct WholeBlocks {
  template <size_t kSpan>
  struct AndRest {
    static constexpr size_t kTop = kBlocks * kLanes;
    static constexpr size_t kRest = kSpan - 1;

    static HWY_NOINLINE void Run(const Gather& given, double* normal, double* right) {
      constexpr size_t kVectors = kBlocks + (kRest > 0 ? 1 : 0);
      Gather a = given;
      a.stride = kVectors * kLanes;  // as it is, but now the compiler knows
      if (a.upcoming.values == nullptr) a.upcoming = {a.numbers, a.rows};
      if constexpr (kRest == 1 || kRest == 2) {
        Sum(a, normal, right, Tile<kRest, kBlocks, true>(kTop, 0), Corner<kRest>(kTop));
      } else {
        Sum(a, normal, right, Tile<kRest, kVectors, true>(kTop, 0));
      }
    }

    template <typename... Rest>
    static HWY_INLINE void Sum(const Gather a, double* normal, double* right, Rest... rest) {
      const DiagonalBlock first(0);
      const DiagonalBlock second(kLanes);
      const Tile<kLanes, 1, false> between(kLanes, 0);
      if constexpr (kBlocks == 1) {
        SumTiles<true>(a, normal, right, rest..., first);
      } else if constexpr (kRest == 0) {
        SumTiles<true>(a, normal, right, rest..., first, second, between);
      } else {
        SumTiles<true>(a, normal, right, rest...);
        SumTiles(a, normal, right, first, second, between);
      }
    }
  };
};

// Whether AddNormalEquations has such a column, for which it also fetches what is upcoming.
inline bool SumsByBlocks(size_t width, size_t count) {
  constexpr size_t kLongColumn = 32;  // from here on, sorting a block's products is repaid
  return kLanes == 8 && width >= kLanes && width < 3 * kLanes && count >= kLongColumn;
}

template <size_t kSpans>
void AddByBlocks(const Gather& all, size_t width, double* normal, double* right) {
  if (width < 2 * kLanes)
    return WithSize<WholeBlocks<1>::AndRest, kSpans>(width % kLanes + 1, all, normal, right);
  constexpr size_t kSlice = 128;  // its rows stay in the first-level cache for the second pass
  const size_t slice = width == 2 * kLanes ? all.count : kSlice;
  for (size_t first = 0; first < all.count; first += slice) {
    WithSize<WholeBlocks<2>::AndRest, kSpans>(width % kLanes + 1, all.Slice(first, slice), normal,
                                              right);
  }
}

// normal += A'A (the lower triangle at least), right += A' numbers.
inline void AddNormalEquations(const Gather& all, size_t width, double* normal, double* right) {
  if constexpr (kLanes == 8) {
    if (SumsByBlocks(width, all.count)) return AddByBlocks<kLanes>(all, width, normal, right);
  }
  // A slice's rows stay in the first-level cache while every tile visits them.
  const size_t slice = width <= 2 * kLanes ? all.count : std::max<size_t>(3072 / all.stride, 32);
  const size_t last_top = (width - 1) / kTileRows * kTileRows;
  for (size_t first = 0; first < all.count; first += slice) {
    const Gather a = all.Slice(first, slice);
    size_t top = WithSize<LastBand, kTileRows>(width - last_top, last_top, a, normal, right);
    for (; top < last_top; top += kTileRows) Band<kTileRows, false>::Run(top, a, normal, right);
  }
}

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
