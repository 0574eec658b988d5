// A column's normal equations. Highway compiles this once for each target.
#if defined(FEDMC_SMALL_SYSTEM_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FEDMC_SMALL_SYSTEM_INL_H
#undef FEDMC_SMALL_SYSTEM_INL_H
#else
#define FEDMC_SMALL_SYSTEM_INL_H
#endif

#include <cmath>

#include "node/kernel/row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

// Loops whose indexes are below kBound, and which are then unrolled whole; or any, if that is 0.
template <size_t kBound>
struct Loop {
  template <typename Step>
  static HWY_INLINE void Up(size_t begin, size_t end, const Step& step) {
    if constexpr (kBound == 0) {
      for (size_t i = begin; i < end; ++i) step(i);
    } else {
      FEDMC_UNROLL
      for (size_t i = 0; i < kBound; ++i) {
        if (i >= begin && i < end) step(i);
      }
    }
  }

  template <typename Step>
  static HWY_INLINE void Down(size_t begin, size_t end, const Step& step) {
    if constexpr (kBound == 0) {
      for (size_t i = end; i-- > begin;) step(i);
    } else {
      Up(0, kBound, [&](size_t done) FEDMC_STEP {
        if (const size_t i = kBound - 1 - done; i >= begin && i < end) step(i);
      });
    }
  }
};

// A symmetric system G b = right, factored in place as G = L' D L with L unit lower triangular.
// Eliminating from the last row up makes every update a run of whole vectors in the lower triangle.
struct SmallSystem {
  size_t width;
  size_t stride;
  double* matrix;  // G; afterwards D L
  double* right;
  double* reciprocals;  // of D

  double* Row(size_t i) const { return matrix + i * stride; }

  // False if a pivot is lost in the rounding of its diagonal cell.
  bool Factor() const {
    if (stride > kTileVectors * kLanes) return Eliminate<0>::Run(*this);
    return WithSize<Eliminate, kTileVectors>(stride / kLanes, *this);
  }

  // Uses up `right`.
  void Solve(double* b) const {
    if (stride > kTileVectors * kLanes) return Substitute<0>::Run(*this, b);
    WithSize<Substitute, kTileVectors>(stride / kLanes, *this, b);
  }

  // kVectors make the stride, or are 0 for any. Each step of a narrow system waits for the one
  // before, so a mispredicted end of a loop would double its cost.
  template <size_t kVectors>
  struct Eliminate {
    static HWY_NOINLINE bool Run(const SmallSystem system) {
      constexpr double kSingular = 1e-13;
      using Rows = Loop<kVectors * kLanes>;
      const size_t step = kVectors > 0 ? kVectors * kLanes : system.stride;
      double* HWY_RESTRICT cells = system.matrix;
      double* HWY_RESTRICT reciprocals = system.reciprocals;
      Rows::Up(0, system.width,
               [&](size_t k) FEDMC_STEP { reciprocals[k] = kSingular * cells[k * (step + 1)]; });
      bool sound = true;
      double pivot = system.width > 0 ? cells[(system.width - 1) * (step + 1)] : 0;
      Rows::Down(0, system.width, [&](size_t k) FEDMC_STEP {
        const double* pivot_row = cells + k * step;
        if (!(pivot > reciprocals[k])) sound = false;
        const double reciprocal = reciprocals[k] = 1 / pivot;
        // As the loop below will find it, but the next division need not wait for that.
        if (k > 0)
          pivot = cells[(k - 1) * (step + 1)] - pivot_row[k - 1] * (reciprocal * pivot_row[k - 1]);
        Loop<kVectors>::Down(0, VectorsFor(k), [&](size_t v) FEDMC_STEP {
          const Vec scaled = hn::Mul(Splat(reciprocal), Get(pivot_row, v));
          Rows::Down(v * kLanes, k, [&](size_t i) FEDMC_STEP {
            double* row = cells + i * step;
            Put(hn::NegMulAdd(Splat(pivot_row[i]), scaled, Get(row, v)), row, v);
          });
        });
      });
      return sound;
    }
  };

  template <size_t kVectors>
  struct Substitute {
    static HWY_NOINLINE void Run(const SmallSystem system, double* HWY_RESTRICT b) {
      using Rows = Loop<kVectors * kLanes>;
      const size_t step = kVectors > 0 ? kVectors * kLanes : system.stride;
      double next = system.width > 0 ? system.right[system.width - 1] : 0;
      Rows::Down(0, system.width, [&](size_t k) FEDMC_STEP {
        b[k] = next * system.reciprocals[k];
        if (k > 0) next = system.right[k - 1] - b[k] * system.matrix[k * step + k - 1];
        AddScaled(-b[k], system.matrix + k * step, VectorsFor(k), system.right);
      });
      Rows::Up(1, system.width, [&](size_t k) FEDMC_STEP {
        double known = 0;
        Rows::Up(0, k, [&](size_t i) FEDMC_STEP { known += system.matrix[k * step + i] * b[i]; });
        b[k] -= known * system.reciprocals[k];
      });
    }
  };

  double LogDeterminant() const {
    double logarithm = 0;
    double product = 1;
    for (size_t k = 0; k < width; ++k) {
      product *= Row(k)[k];
      if (product > 1e100 || product < 1e-100) logarithm += std::log(std::exchange(product, 1));
    }
    return logarithm + std::log(product);
  }

  // total = sum of weights[i] * row i of `square`, for i < count.
  template <size_t kVectors>
  struct Combine {
    static void Run(size_t left, const double* square, size_t stride, const double* weights,
                    size_t count, double factor, double* total) {
      Vec sums[kVectors];
      FEDMC_UNROLL
      for (size_t v = 0; v < kVectors; ++v) sums[v] = hn::Zero(Tag());
      for (size_t i = 0; i < count; ++i) {
        const Vec weight = Splat(weights[i]);
        FEDMC_UNROLL
        for (size_t v = 0; v < kVectors; ++v)
          sums[v] = hn::MulAdd(weight, Get(square + i * stride + left, v), sums[v]);
      }
      FEDMC_UNROLL
      for (size_t v = 0; v < kVectors; ++v) Put(hn::Mul(Splat(factor), sums[v]), total + left, v);
    }
  };

  // inverse = scale / G, whole. L / G is upper triangular with diagonal 1 / D, which gives each
  // row of the inverse from the rows above it.
  void Invert(double scale, double* inverse) const {
    std::fill_n(inverse, width * stride, 0.0);
    for (size_t k = 0; k < width; ++k) {
      double* row = inverse + k * stride;
      AcrossRow<Combine, kHeldVectors>(VectorsFor(k), inverse, stride, Row(k), k, -reciprocals[k],
                                       row);
      Vec dot = hn::Zero(Tag());
      for (size_t v = 0; v < VectorsFor(k); ++v) dot = hn::MulAdd(Get(row, v), Get(Row(k), v), dot);
      row[k] = (scale - hn::GetLane(hn::SumOfLanes(Tag(), dot))) * reciprocals[k];
      for (size_t i = 0; i < k; ++i) inverse[i * stride + k] = row[i];
    }
  }
};

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
