#include "node/local/ingredients/row_basis.h"

#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "common/base/eigen_view.h"
#include "common/base/simd_clones.h"
#include "node/data/sparse_products.h"
#include "node/screening/comparison.h"

namespace fedmc::node {
namespace {

// A block's length against the ridge says how much of a residual it is expected to explain. The
// learned weights make up for what these miss.
constexpr double kBasisRidge = 10;
constexpr double kStandingLength = 0.4;
constexpr double kAttributesLength = 0.8;
constexpr size_t kBlockWidth = 32;
constexpr size_t kVectorCells = 8;

// Each row's log count and offset, in standard deviations over the entries. A row far from the
// others, such as a new one, must not get a line drawn out to it.
Matrix StandingOfRows(const SharedModel& shared, const std::vector<uint64_t>& counts) {
  constexpr double kReach = 2.5;
  Matrix standing(counts.size(), 2);
  std::array<ValueMoments, 2> moments;
  for (size_t j = 0; j < counts.size(); ++j) {
    const auto count = static_cast<double>(counts[j]);
    standing(j, 0) = std::log1p(count);
    standing(j, 1) = shared.offsets ? shared.u(j, shared.rank()) : 0;
    for (size_t c = 0; c < 2; ++c)
      moments[c] = moments[c] + ValueMoments{count, count * standing(j, c),
                                             count * standing(j, c) * standing(j, c)};
  }
  for (size_t j = 0; j < counts.size(); ++j) {
    for (size_t c = 0; c < 2; ++c)
      standing(j, c) = std::clamp(
          (standing(j, c) - moments[c].Mean()) * ReciprocalOrZero(moments[c].Deviation()), -kReach,
          kReach);
  }
  return standing;
}

// Unit vectors that are close for rows in which the same columns have entries, whatever their
// values.
Matrix PlacesInPattern(const SparseColumns& entries, const std::vector<uint64_t>& counts) {
  constexpr double kEntriesAdded = 3;
  SparseColumns pattern = entries;
  for (size_t k = 0; k < pattern.columns(); ++k) {
    const auto length = static_cast<double>(pattern.Column(k).size() + 1);
    for (uint64_t e = pattern.starts[k]; e < pattern.starts[k + 1]; ++e)
      pattern.values[e] =
          1 / std::sqrt(length * (static_cast<double>(counts[pattern.rows[e]]) + kEntriesAdded));
  }
  Matrix places = LeadingCoordinates(Transposed(pattern, counts.size()), kBlockWidth);
  for (size_t j = 0; j < places.rows(); ++j) {
    auto place = View(places).row(static_cast<Eigen::Index>(j));
    place *= ReciprocalOrZero(place.norm());
  }
  return places;
}

// Leaves the upper Cholesky factor of the leading `order` columns in the upper triangle, and the
// later columns solved by its transpose. Eigen's is held to SSE2, and would take most of the time.
FEDMC_SIMD_CLONES void Eliminate(size_t order, Matrix& normal) {
  const size_t width = normal.columns();
  for (size_t k = 0; k < order; ++k) {
    double* pivot = normal.row(k).data();
    const double scale = 1 / std::sqrt(pivot[k]);
#pragma omp simd
    for (size_t c = 0; c < width; ++c) pivot[c] *= scale;
    for (size_t i = k + 1; i < order; ++i) {
      double* row = normal.row(i).data();
      const double share = pivot[i];
#pragma omp simd simdlen(8)
      for (size_t c = i / kVectorCells * kVectorCells; c < width; ++c) row[c] -= share * pivot[c];
    }
  }
}

// x becomes the solution for the leading rows and columns of an upper triangle.
void SolveUpper(const Matrix& upper, std::span<double> x) {
  for (size_t k = x.size(); k-- > 0;) {
    x[k] /= upper(k, k);
    for (size_t i = 0; i < k; ++i) x[i] -= upper(i, k) * x[k];
  }
}

}  // namespace

RowBasis RowBasis::Of(const Model& model, const SparseColumns& entries,
                      const RowDescriptions& descriptions) {
  const size_t rows = model.row_ids.size();
  const std::vector<uint64_t> counts = entries.RowCounts(rows);
  RowBasis basis{Matrix(rows, 1, std::vector(rows, 1.0))};
  const auto add = [&](Matrix block, double length) {
    ScaleRows(std::vector(block.rows(), length), block);
    basis.vectors = SideBySide(basis.vectors, Resized(block, rows, block.columns()));
    basis.ends.push_back(basis.vectors.columns());
  };
  add(StandingOfRows(model.shared, counts), kStandingLength);
  add(PlacesInPattern(entries, counts), 1);
  add(LeadingCoordinates(descriptions.attributes, kBlockWidth), kAttributesLength);
  add(LeadingCoordinates(descriptions.words, kBlockWidth), 1);
  return basis;
}

Matrix RowBasis::Regress(std::span<const uint32_t> rows, std::span<const double> residuals) const {
  Matrix gains(ends.size(), vectors.columns());
  if (rows.size() < 2) return gains;
  const size_t order = vectors.columns();
  // The residuals are one more column, and zeros fill the last vector.
  Matrix design = Matrix::Unset(rows.size(), (order / kVectorCells + 1) * kVectorCells);
  for (size_t i = 0; i < rows.size(); ++i) {
    const std::span<double> line = design.row(i);
    std::ranges::fill(line.last(kVectorCells), 0);
    std::ranges::copy(vectors.row(rows[i]), line.begin());
    line[order] = residuals[i];
  }
  Matrix normal = InnerProducts(design, design);
  // The column's level is in the model already. The 1 takes it up, with no ridge and in no block.
  for (size_t c = 1; c < order; ++c) normal(c, c) += kBasisRidge;
  Eliminate(order, normal);
  // The leading rows of a Cholesky factor are that of the leading blocks.
  for (size_t block = 0, first = 1; block < ends.size(); first = ends[block++]) {
    if (first == ends[block]) continue;
    for (size_t c = first; c < ends[block]; ++c) gains(block, c) = normal(c, order);
    SolveUpper(normal, gains.row(block).first(ends[block]));
  }
  return gains;
}

std::vector<double> RowBasis::Coefficients(const Matrix& gains, const Weights& weights) {
  Matrix shares(1, kBasisBlocks.size());
  for (size_t block = 0; block < kBasisBlocks.size(); ++block)
    shares(0, block) = weights[kBasisBlocks[block]];
  return Multiply(shares, gains).CopyCells();
}

bool RowBasis::Fits(size_t rows) const {
  return empty() || (vectors.rows() == rows && AllFinite(vectors.cells()) &&
                     ends.size() == kBasisBlocks.size() && ends[0] > 1 &&
                     std::ranges::is_sorted(ends) && ends.back() == vectors.columns());
}

}  // namespace fedmc::node
