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
namespace fedmc::HWY_NAMESPACE {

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
    constexpr double kSingular = 1e-13;
    const size_t step = stride;  // a local, which the stores below cannot be thought to change
    for (size_t k = 0; k < width; ++k) reciprocals[k] = kSingular * Row(k)[k];
    for (size_t k = width; k-- > 0;) {
      const double* pivot_row = Row(k);
      if (!(pivot_row[k] > reciprocals[k])) return false;
      const double reciprocal = reciprocals[k] = 1 / pivot_row[k];
      for (size_t v = VectorsFor(k); v-- > 0;) {
        const Vec scaled = hn::Mul(Splat(reciprocal), Get(pivot_row, v));
        double* row = Row(k);
        for (size_t i = k; i-- > v * kLanes;) {
          row -= step;
          Put(hn::NegMulAdd(Splat(pivot_row[i]), scaled, Get(row, v)), row, v);
        }
      }
    }
    return true;
  }

  // Uses up `right`.
  void Solve(double* b) const {
    for (size_t k = width; k-- > 0;) {
      b[k] = right[k] * reciprocals[k];
      AddScaled(-b[k], Row(k), VectorsFor(k), right);
    }
    for (size_t k = 1; k < width; ++k) {
      const double* row = Row(k);
      double known = 0;
      for (size_t i = 0; i < k; ++i) known += row[i] * b[i];
      b[k] -= known * reciprocals[k];
    }
  }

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

}  // namespace fedmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
