#include "node/families/values/own_rows.h"

#include <Eigen/Cholesky>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>

#include "common/base/eigen_view.h"
#include "common/sums/spread_sums.h"

namespace fedmc::node {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr int kSweeps = 12;
// The shared rows' noise, and the variance of their offsets, count for as much as this many
// entries.
constexpr double kSharedRowsWorth = 30;
constexpr double kOwnErrorsAtEvenOdds = 20;  // a column's own errors, against all the others'
constexpr double kLeastNoise = 1e-12;

struct OwnEntry {
  uint32_t column = 0;
  double residual = 0;  // with a row of zeros, and the column's offset as it was solved
};

// Empirical Bayes: the withheld rows are normal, about a mean of their own, and vary as the shared
// ones do. The noise, and how much the offsets vary, are learnt from the entries.
class OwnRowFit {
 public:
  OwnRowFit(const SparseColumns& data, Model& model)
      : model_(model),
        shared_(model.shared),
        width_(Index(shared_.width())),
        design_(View(model.b)),
        entries_(shared_.withholding.rows.size()),
        firmness_(data.columns()),
        moves_(data.columns()) {
    if (shared_.offsets) design_.col(width_ - 1).setOnes();
    const std::vector<bool> withheld = shared_.withholding.Marks(shared_.u.rows());
    GatherEntries(data, withheld);
    MeasureSharedRows(withheld);
  }

  void Run() {
    for (int sweep = 1; sweep <= kSweeps; ++sweep) {
      FitMean();
      FitRows();
    }
    MeasureErrors();
    for (size_t k = 0; k < moves_.size() && shared_.offsets; ++k)
      model_.b.row(k).back() += moves_[k];
    for (size_t i = 0; i < entries_.size() && shared_.variance_rule; ++i)
      shared_.variance_rule->counts[shared_.withholding.rows[i]] =
          static_cast<double>(entries_[i].size());
  }

 private:
  // One row's equations, each times the root of its column's weight.
  struct System {
    MatrixXd design;
    VectorXd targets;  // less what the mean row predicts
    // With P the inverse of the targets' covariance: design' P, P targets, and the diagonal of P.
    MatrixXd weighted;
    VectorXd duals;
    VectorXd precisions;
  };

  double WeightOf(uint32_t column) const {
    return model_.traits.empty() ? 1 : model_.traits[column].weight;
  }

  void GatherEntries(const SparseColumns& data, const std::vector<bool>& withheld) {
    const std::vector<uint32_t>& rows = shared_.withholding.rows;
    double squares = 0;
    double count = 0;
    for (uint32_t k = 0; k < data.columns(); ++k) {
      firmness_[k] = std::min(shared_.ridge.back(), kStiffestOnOffsets) / WeightOf(k);
      for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
        const uint32_t j = data.rows[e];
        const double residual = model_.ResidualOf(j, k, data.values[e]);
        if (!withheld[j]) {
          firmness_[k] += shared_.row_weights.empty() ? 1 : shared_.row_weights[j];
          squares += residual * residual;
          ++count;
        } else if (model_.UnitsAt(j, model_.FitOf(k)).spread > 0) {
          entries_[std::ranges::lower_bound(rows, j) - rows.begin()].push_back({k, residual});
          unexplained_ += (residual * residual - unexplained_) / ++own_count_;
        }
      }
    }
    // A plain ridge has no noise of its own. The residuals are short of it by what B has spent.
    const double left = std::max(count - static_cast<double>(model_.b.size()), count / 10);
    first_noise_ = shared_.noise > 0 ? shared_.noise
                   : count > 0       ? squares / left
                                     : unexplained_ / 2;
    noise_ = first_noise_ = std::max(first_noise_, kLeastNoise);
  }

  void MeasureSharedRows(const std::vector<bool>& withheld) {
    const Matrix variances = shared_.Variances();
    const auto count = static_cast<double>(shared_.u.rows() - entries_.size());
    const double per_row = 1 / std::max(count, 1.0);
    mean_ = shared_mean_ = View(shared_.u).colwise().sum() * per_row;
    spread_ = View(shared_.u).transpose() * View(shared_.u) * per_row - mean_ * mean_.transpose();
    for (size_t j = 0; j < variances.rows(); ++j) {
      if (!withheld[j])
        spread_.diagonal().head(shared_.rank()) += per_row * View(variances).row(j).transpose();
    }
    if (!shared_.offsets) return;
    // Where few rows are shared, they say little of how offsets vary.
    double& variance = spread_(width_ - 1, width_ - 1);
    first_variance_ = variance += unexplained_ / 2 / (count * count + 1);
  }

  System SystemOf(const std::vector<OwnEntry>& row) const {
    const auto count = Index(row.size());
    System system{MatrixXd(count, width_), VectorXd(count), {}, {}, {}};
    for (Index e = 0; e < count; ++e) {
      const auto [k, residual] = row[e];
      const double root = std::sqrt(WeightOf(k));
      system.design.row(e) = root * design_.row(k);
      system.targets(e) = root * (residual - moves_[k] - design_.row(k).dot(mean_));
    }
    const MatrixXd reach = system.design * spread_;
    const double noise = noise_ + kLeastNoise * reach.cwiseProduct(system.design).sum();
    // The smaller of two systems gives the same.
    if (count <= width_) {
      const MatrixXd identity = MatrixXd::Identity(count, count);
      const MatrixXd precision =
          (reach * system.design.transpose() + noise * identity).ldlt().solve(identity);
      system.weighted = system.design.transpose() * precision;
      system.duals = precision * system.targets;
      system.precisions = precision.diagonal();
    } else {
      const MatrixXd normal =
          system.design.transpose() * reach + noise * MatrixXd::Identity(width_, width_);
      system.weighted = normal.partialPivLu().solve(system.design.transpose());
      system.duals = (system.targets - reach * (system.weighted * system.targets)) / noise;
      const VectorXd leverages = reach.cwiseProduct(system.weighted.transpose()).rowwise().sum();
      system.precisions = (1 - leverages.array()).max(kLeastNoise) / noise;
    }
    return system;
  }

  // Generalised least squares, with the shared rows' mean and spread as its prior.
  void FitMean() {
    MatrixXd normal = MatrixXd::Zero(width_, width_);
    VectorXd right = VectorXd::Zero(width_);
    for (const std::vector<OwnEntry>& row : entries_) {
      if (row.empty()) continue;
      const System system = SystemOf(row);
      normal.noalias() += system.weighted * system.design;
      right.noalias() += system.weighted * system.targets;
    }
    const MatrixXd matrix = MatrixXd::Identity(width_, width_) + spread_ * normal;
    mean_ += matrix.partialPivLu().solve(spread_ * right + shared_mean_ - mean_);
  }

  void FitRows() {
    std::vector<double> pulls(moves_.size());
    std::vector<double> counts(moves_.size());
    // Each has what the residuals show, and what the present numbers would have them show.
    double noise_seen = kSharedRowsWorth * first_noise_ / noise_;
    double noise_due = kSharedRowsWorth;
    double offsets_seen = 0;
    double offsets_due = 0;
    for (size_t i = 0; i < entries_.size(); ++i) {
      auto u = View(shared_.u).row(shared_.withholding.rows[i]);
      u = mean_;
      if (entries_[i].empty()) continue;
      const System system = SystemOf(entries_[i]);
      const VectorXd& duals = system.duals;
      const VectorXd pull = system.weighted * system.targets;
      u += spread_ * pull;
      noise_seen += noise_ * duals.squaredNorm();
      noise_due += noise_ * system.precisions.sum();
      offsets_seen += std::pow(pull(width_ - 1), 2);
      offsets_due += system.weighted.row(width_ - 1).dot(system.design.col(width_ - 1));
      for (Index e = 0; e < duals.size(); ++e) {
        const uint32_t k = entries_[i][e].column;
        pulls[k] += noise_ * duals(e) / std::sqrt(WeightOf(k));
        ++counts[k];
      }
    }
    noise_ = std::max(noise_ * noise_seen / noise_due, kLeastNoise);
    if (!shared_.offsets) return;
    for (size_t k = 0; k < moves_.size(); ++k) {
      if (counts[k] > 0)
        moves_[k] += (pulls[k] - firmness_[k] * moves_[k]) / (counts[k] + firmness_[k]);
    }
    const double variance = spread_(width_ - 1, width_ - 1);
    if (!(variance > 0)) return;
    const double growth =
        std::sqrt((variance * offsets_seen + kSharedRowsWorth * first_variance_ / variance) /
                  (variance * offsets_due + kSharedRowsWorth));
    spread_.row(width_ - 1) *= growth;
    spread_.col(width_ - 1) *= growth;
  }

  // Of each entry when it is left out: with the rest of its row too, and without.
  void MeasureErrors() {
    Matrix& errors = model_.withheld_errors = Matrix(moves_.size(), 2);
    Matrix counts(moves_.size(), 2);
    for (const std::vector<OwnEntry>& row : entries_) {
      if (row.empty()) continue;
      const System system = SystemOf(row);
      const VectorXd left_out = system.duals.cwiseQuotient(system.precisions);
      for (Index e = 0; e < left_out.size(); ++e) {
        const uint32_t k = row[e].column;
        for (size_t kind = 0; kind < std::min<size_t>(row.size(), 2); ++kind) {
          errors(k, kind) += std::pow(kind == 0 ? system.targets(e) : left_out(e), 2) / WeightOf(k);
          ++counts(k, kind);
        }
      }
    }
    // A column with few such entries leans on the others, and those on what the model expects.
    double usual = noise_ + (design_ * spread_).cwiseProduct(design_).sum() /
                                static_cast<double>(moves_.size());
    for (Index kind = 0; kind < 2; ++kind) {
      auto squares = View(errors).col(kind).array();
      usual = (squares.sum() + usual) / (View(counts).col(kind).sum() + 1);
      squares = (squares + kOwnErrorsAtEvenOdds * usual) /
                (View(counts).col(kind).array() + kOwnErrorsAtEvenOdds);
    }
  }

  Model& model_;
  SharedModel& shared_;
  Index width_;
  RowMajor design_;                             // B, with 1 in place of the column offset
  std::vector<std::vector<OwnEntry>> entries_;  // of each withheld row
  double own_count_ = 0;
  double unexplained_ = 0;  // the mean square of their residuals
  // For each column: how many entries hold its offset in place, and how far it has moved.
  std::vector<double> firmness_;
  std::vector<double> moves_;
  VectorXd shared_mean_;
  VectorXd mean_;
  MatrixXd spread_;
  double first_variance_ = 0;
  double first_noise_ = 0;
  double noise_ = 0;
};

}  // namespace

ColumnFits SolveOnSharedRows(const SparseColumns& data, const SharedModel& shared, Kernel& kernel) {
  if (shared.withholding.rows.empty()) return kernel.Fit(data, shared);
  const std::vector<bool> withheld = shared.withholding.Marks(shared.u.rows());
  // A column that has units, and too few shared entries to show them, needs all that it has.
  std::vector<double> counts(data.columns(),
                             shared.treatment.units == Side::kColumns ? 0 : INFINITY);
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e)
      counts[k] += withheld[data.rows[e]] ? 0 : 1;
  }
  return kernel.Fit(data.Filtered([&](size_t k, uint64_t e) {
    return !withheld[data.rows[e]] || counts[k] < kFewestForConstant;
  }),
                    shared);
}

void FitOwnRows(const SparseColumns& data, Model& model) {
  if (!model.shared.withholding.rows.empty() && model.shared.width() > 0)
    OwnRowFit(data, model).Run();
}

}  // namespace fedmc::node
