#include "node/data/sparse_products.h"

#include <utility>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "common/base/simd_clones.h"

namespace fedmc::node {
namespace {

FEDMC_SIMD_CLONES void AddRows(const SparseColumns& data, EntryRange range, const Matrix& dense,
                               double* sum) {
  const size_t width = dense.columns();
  for (uint64_t e = range.begin; e < range.end; ++e) {
    const double value = data.values[e];
    const double* row = dense.row(data.rows[e]).data();
#pragma omp simd
    for (size_t c = 0; c < width; ++c) sum[c] += value * row[c];
  }
}

}  // namespace

SparseColumns Transposed(const SparseColumns& data, size_t rows) {
  SparseColumns turned;
  std::vector<uint64_t> next = data.RowCounts(rows);
  for (uint64_t& place : next)
    turned.starts.push_back(turned.starts.back() + std::exchange(place, turned.starts.back()));
  turned.rows.resize(data.entries());
  turned.values.resize(data.entries());
  for (uint32_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      const uint64_t place = next[data.rows[e]]++;
      turned.rows[place] = k;
      turned.values[place] = data.values[e];
    }
  }
  return turned;
}

Matrix SumsOfRows(const SparseColumns& data, const Matrix& dense) {
  Matrix sums(data.columns(), dense.columns());
  for (size_t k = 0; k < data.columns(); ++k)
    AddRows(data, data.Column(k), dense, sums.row(k).data());
  return sums;
}

Matrix LeadingCoordinates(const SparseColumns& data, size_t count) {
  constexpr size_t kSpareDirections = 8;
  constexpr int kPowerIterations = 4;
  const size_t rows = RowsUsedBy(data);
  const size_t width = std::min({count + kSpareDirections, rows, data.columns()});
  if (width == 0) return {data.columns(), 0};
  const SparseColumns turned = Transposed(data, rows);
  Matrix coordinates = Random(1).SignMatrix(data.columns(), width);
  for (int i = 0; i < kPowerIterations; ++i)
    coordinates = SumsOfRows(data, Orthonormalise(SumsOfRows(turned, coordinates)));
  const Matrix axes = SymmetricEigensystem(InnerProducts(coordinates, coordinates)).vectors;
  return Multiply(coordinates, Resized(axes, width, std::min(count, width)));
}

}  // namespace fedmc::node
