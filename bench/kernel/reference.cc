#include "bench/kernel/reference.h"

#include <Eigen/Cholesky>

#include "common/base/eigen_view.h"
#include "common/base/random.h"

namespace fedmc::bench {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// The regression of one column's entries on their rows of U.
struct Regression {
  Regression(const node::SparseColumns& data, node::EntryRange range, const SharedModel& model)
      : rows(data.rows.data() + range.begin, range.size()),
        design(range.size(), model.width()),
        targets(range.size()) {
    for (Index e = 0; e < targets.size(); ++e) {
      design.row(e) = View(model.u).row(rows[e]);
      targets[e] = (data.values[range.begin + e] - model.shift) / model.scale;
      if (model.offsets) targets[e] -= std::exchange(design(e, design.cols() - 1), 1);
    }
  }

  std::span<const uint32_t> rows;
  RowMajor design;
  VectorXd targets;
};

}  // namespace

Sums ReferenceAnswer(const node::SparseColumns& data, const Request& request) {
  const SharedModel& model = request.model;
  const auto width = static_cast<Index>(model.width());
  const auto rank = static_cast<Index>(model.rank());
  const Matrix variance = model.Variances();
  Sums sums = ZeroSums(request);
  for (size_t k = 0; k < data.columns(); ++k) {
    const Regression fit(data, data.Column(k, request.split.solve), model);
    VectorXd ridge = Eigen::Map<const VectorXd>(model.ridge.data(), width);
    for (size_t e = 0; e < fit.rows.size() && model.noise > 0; ++e)
      ridge.head(rank) += View(variance).row(fit.rows[e]).transpose();
    MatrixXd normal = fit.design.transpose() * fit.design;
    normal.diagonal() += ridge;
    const Eigen::LLT<MatrixXd> cholesky(normal);
    const VectorXd b = cholesky.solve(fit.design.transpose() * fit.targets);
    sums.penalty += ridge.dot(b.cwiseAbs2());
    sums.columns += 1;

    const bool same = request.split.score == request.split.solve;
    const Regression other(data, same ? node::EntryRange{} : data.Column(k, request.split.score),
                           model);
    const Regression& scored = same ? fit : other;
    const VectorXd residuals = scored.targets - scored.design * b;
    const auto count = static_cast<double>(residuals.size());
    sums.squared_error += residuals.squaredNorm();
    sums.entries += count;
    const Regression tested(data, data.Column(k, request.split.test), model);
    sums.test_squared_error += (tested.targets - tested.design * b).squaredNorm();
    sums.test_entries += static_cast<double>(tested.rows.size());

    VectorXd direction = -b;
    if (model.offsets) direction[rank] = -1;
    if (request.Is<PowerAsk>()) {
      direction = VectorXd::Zero(static_cast<Index>(request.probe().columns()));
      for (Index e = 0; e < residuals.size(); ++e)
        direction += residuals[e] * View(request.probe()).row(scored.rows[e]).transpose();
    }
    for (Index e = 0; e < residuals.size(); ++e)
      View(sums.rows).row(scored.rows[e]) += residuals[e] * direction.transpose();
    if (request.second_moments()) {
      View(sums.moments) += b * b.transpose();
      View(sums.curvature) += count * direction * direction.transpose();
    }
    if (model.noise == 0) continue;

    sums.uncertainty += 2 * model.noise * cholesky.matrixLLT().diagonal().array().log().sum();
    if (request.Is<PowerAsk>()) continue;
    const MatrixXd covariance = model.noise * cholesky.solve(MatrixXd::Identity(width, width));
    const MatrixXd spread = scored.design * covariance;
    for (Index e = 0; e < residuals.size(); ++e)
      View(sums.rows).row(scored.rows[e]).head(rank) += spread.row(e).head(rank);
    if (request.second_moments()) {
      View(sums.moments) += covariance;
      View(sums.curvature).topLeftCorner(rank, rank) +=
          count * covariance.topLeftCorner(rank, rank);
    }
  }
  return sums;
}

node::Table RandomTable(size_t rows, size_t columns, size_t rank, double p, double noise,
                        uint64_t seed) {
  Random random(seed);
  const Matrix u = random.NormalMatrix(rows, rank);
  const Matrix b = random.NormalMatrix(columns, rank);
  node::Table table{NumberedIds(rows), NumberedIds(columns), {}, {}};
  for (size_t k = 0; k < columns; ++k) {
    for (uint32_t j = 0; j < rows; ++j) {
      if (random.Uniform() >= p) continue;
      table.data.rows.push_back(j);
      table.data.values.push_back(View(u).row(j).dot(View(b).row(static_cast<Index>(k))) +
                                  noise * random.Normal());
    }
    table.data.starts.push_back(table.data.entries());
  }
  return table;
}

}  // namespace fedmc::bench
