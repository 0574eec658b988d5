#include "node/local/ingredients/row_basis.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "common/base/eigen_view.h"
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
  const auto width = static_cast<Eigen::Index>(vectors.columns() - 1);
  Matrix design(rows.size(), width);
  for (size_t i = 0; i < rows.size(); ++i)
    std::ranges::copy(vectors.row(rows[i]).subspan(1), design.row(i).begin());
  // The column's level is in the model already.
  const Eigen::RowVectorXd centre = View(design).colwise().mean();
  View(design).rowwise() -= centre;
  Matrix normal = InnerProducts(design, design);
  View(normal).diagonal().array() += kBasisRidge;
  const Eigen::MatrixXd lower = Eigen::LLT<Eigen::MatrixXd>(View(normal)).matrixL();
  const Matrix pulls =
      InnerProducts({rows.size(), 1, {residuals.begin(), residuals.end()}}, design);
  // The leading rows of a Cholesky factor are that of the leading blocks.
  const Eigen::VectorXd whitened =
      lower.triangularView<Eigen::Lower>().solve(View(pulls).transpose());
  for (Eigen::Index block = 0, first = 0; block < std::ssize(ends); first = ends[block++] - 1) {
    Eigen::VectorXd own = Eigen::VectorXd::Zero(width);
    own.segment(first, ends[block] - 1 - first) = whitened.segment(first, ends[block] - 1 - first);
    lower.transpose().triangularView<Eigen::Upper>().solveInPlace(own);
    gains(block, 0) = -centre.dot(own);
    std::copy(own.begin(), own.end(), gains.row(block).begin() + 1);
  }
  return gains;
}

std::vector<double> RowBasis::Coefficients(std::span<const uint32_t> rows,
                                           std::span<const double> residuals,
                                           const Weights& weights) const {
  Matrix shares(1, kBasisBlocks.size());
  for (size_t block = 0; block < kBasisBlocks.size(); ++block)
    shares(0, block) = weights[kBasisBlocks[block]];
  return Multiply(shares, Regress(rows, residuals)).CopyCells();
}

bool RowBasis::Fits(size_t rows) const {
  return empty() || (vectors.rows() == rows && AllFinite(vectors.cells()) &&
                     ends.size() == kBasisBlocks.size() && ends[0] > 1 &&
                     std::ranges::is_sorted(ends) && ends.back() == vectors.columns());
}

}  // namespace fedmc::node
