#include "node/exposure/own_signal.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>
#include <algorithm>
#include <cmath>

#include "common/base/eigen_view.h"

namespace fedmc::node {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr size_t kMostSeries = 48;
constexpr size_t kMostTimes = 4000;
constexpr size_t kTimesForARegressor = 4;

// The share of the variance of `y` that least squares on `x` leaves, adjusted for their number.
double Unexplained(MatrixXd x, VectorXd y) {
  x.rowwise() -= x.colwise().mean();
  y.array() -= y.mean();
  for (auto regressor : x.colwise()) regressor.normalize();
  MatrixXd normal = x.transpose() * x;
  normal.diagonal().array() += 1e-10;
  const double left = (y - x * normal.ldlt().solve(x.transpose() * y)).squaredNorm();
  return std::min(left / y.squaredNorm() * static_cast<double>(y.size() - 1) /
                      static_cast<double>(y.size() - 1 - x.cols()),
                  1.0);
}

// The same on the `rank` leading principal components of `x`, which a fit without `y` would keep.
double UnexplainedAtRank(MatrixXd x, const VectorXd& y, Index rank) {
  if (x.cols() <= rank) return Unexplained(std::move(x), y);
  x.rowwise() -= x.colwise().mean();
  for (auto regressor : x.colwise()) regressor.normalize();
  const Eigen::SelfAdjointEigenSolver<MatrixXd> components(x.transpose() * x);
  return Unexplained(x * components.eigenvectors().rightCols(rank), y);
}

class SeriesTrial {
 public:
  SeriesTrial(const Model& model, const SparseColumns& entries) : model_(model), entries_(entries) {
    std::vector<uint32_t> all;
    for (uint32_t k = 0; k < entries.columns(); ++k) {
      if (entries.Column(k).size() >= kTimesForARegressor * (model.shared.width() + 1))
        all.push_back(k);
    }
    columns_.resize(std::min(all.size(), kMostSeries));
    for (size_t i = 0; i < columns_.size(); ++i)
      columns_[i] = all[i * all.size() / columns_.size()];
  }

  std::optional<OwnSignal> Run() const {
    OwnSignal found;
    for (size_t place = 0; place < columns_.size(); ++place) {
      const std::vector<uint32_t> rows = RowsOf(columns_[place]);
      const VectorXd y = SeriesAt(rows, columns_[place]);
      if (y.minCoeff() == y.maxCoeff()) continue;
      const double left = Unexplained(View(model_.shared.u)(rows, Eigen::indexing::all), y);
      const double own = std::clamp(OwnShare(place, rows, y, left), left, 1.0);
      if (!std::isfinite(left + own)) continue;
      ++found.columns;
      found.explained += 1 - left;
      found.common += 1 - own;
    }
    if (found.columns == 0) return std::nullopt;
    found.explained /= static_cast<double>(found.columns);
    found.common /= static_cast<double>(found.columns);
    return found;
  }

 private:
  std::vector<uint32_t> RowsOf(uint32_t column) const {
    const EntryRange range = entries_.Column(column);
    std::vector<uint32_t> rows(std::min(range.size(), kMostTimes));
    for (size_t i = 0; i < rows.size(); ++i)
      rows[i] = entries_.rows[range.begin + i * range.size() / rows.size()];
    return rows;
  }

  // Transformed, and with the model's fill in a gap.
  VectorXd SeriesAt(const std::vector<uint32_t>& rows, uint32_t column) const {
    VectorXd series(rows.size());
    for (size_t i = 0; i < rows.size(); ++i) {
      const std::optional<uint64_t> e = entries_.Find(rows[i], column);
      series(Index(i)) = model_.shared.treatment.Transform(e ? entries_.values[*e]
                                                             : model_.Predict(rows[i], column));
    }
    return series;
  }

  // The share of a column's variance that the federation's other columns would leave. The node's m
  // others leave about c / m more, and half of them show c. With too few for that, U is taken to
  // hold the same share of every column's own signal: the rank over the columns.
  double OwnShare(size_t place, const std::vector<uint32_t>& rows, const VectorXd& y,
                  double left_by_factors) const {
    constexpr size_t kFewestToExtrapolate = 6;
    const size_t count = std::min(columns_.size() - 1, rows.size() / kTimesForARegressor);
    MatrixXd others(rows.size(), count);
    for (size_t i = 0; i < count; ++i)
      others.col(Index(i)) = SeriesAt(rows, columns_[(place + 1 + i) % columns_.size()]);
    const auto rank = Index(model_.shared.width());
    const double by_all = count > 0 ? UnexplainedAtRank(others, y, rank) : 1;
    const double federation = std::max(model_.shared.columns, static_cast<double>(count) + 1);
    if (count < kFewestToExtrapolate) {
      const double spared = 1 - static_cast<double>(model_.shared.rank()) / federation;
      return spared > 0 ? std::min(left_by_factors / spared, by_all) : by_all;
    }
    const Index half = Index(count) / 2;
    const double by_half = (UnexplainedAtRank(others.leftCols(half), y, rank) +
                            UnexplainedAtRank(others.rightCols(half), y, rank)) /
                           2;
    const double per_all = 1 / static_cast<double>(count);
    const double slope =
        std::max(by_half - by_all, 0.0) / (1 / static_cast<double>(half) - per_all);
    return by_all - slope * (per_all - 1 / (federation - 1));
  }

  const Model& model_;
  const SparseColumns& entries_;
  std::vector<uint32_t> columns_;
};

}  // namespace

bool HasLongColumns(const Model& model, const SparseColumns& entries) {
  const SharedModel& shared = model.shared;
  if (shared.facts().has_timing) return true;
  const auto rows = static_cast<double>(shared.u.rows() - shared.withholding.rows.size());
  return !shared.facts().weighs_interactions && !IsOfRecords(model) &&
         rows > std::max(shared.columns, static_cast<double>(entries.columns())) &&
         2 * static_cast<double>(entries.entries()) > rows * static_cast<double>(entries.columns());
}

std::optional<OwnSignal> MeasureOwnSignal(const Model& model, const SparseColumns& entries) {
  return model.shared.width() > 0 ? SeriesTrial(model, entries).Run() : std::nullopt;
}

}  // namespace fedmc::node
