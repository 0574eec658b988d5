#include "methods/values/weighted_rows.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"

namespace fedmc::methods {
namespace {

Matrix ButLastColumn(const Matrix& a) { return Resized(a, a.rows(), a.columns() - 1); }

// A line search may try any step, and the weights must stay finite.
double LogWeight(const Matrix& point, size_t row) {
  constexpr double kFarthest = 30;
  return std::clamp(point.row(row).back(), -kFarthest, kFarthest);
}

std::vector<double> WeightsAt(const Matrix& point) {
  std::vector<double> weights;
  for (size_t j = 0; j < point.rows(); ++j) weights.push_back(std::exp(LogWeight(point, j)));
  return weights;
}

}  // namespace

WeightedRows::WeightedRows(const Census& census, const TrainingSet& sample,
                           const Estimate& estimate)
    : base_(census, sample, estimate),
      counts_(sample.counts),
      rank_(estimate.rank()),
      noise_(estimate.noise) {
  for (const double count : counts_) {
    double spent = 0;
    for (size_t c = 0; c < rank_; ++c) {
      const double data = count * estimate.mean_squares[c];
      spent += data / (data + estimate.ridges[c]);
    }
    evidence_.push_back(std::max(count - spent, 0.0) + kWeightPriorEntries);
  }
}

Matrix WeightedRows::PointOf(const Estimate& estimate) {
  Matrix logarithms(estimate.u.rows(), 1);
  for (size_t j = 0; j < logarithms.rows(); ++j)
    logarithms(j, 0) = std::log(estimate.row_weights[j]);
  return SideBySide(estimate.u, logarithms);
}

void WeightedRows::MoveTo(const Matrix& point, Estimate& estimate) {
  estimate.u = ButLastColumn(point);
  estimate.row_weights = WeightsAt(point);
}

Request WeightedRows::RequestAt(Matrix point) const {
  Request request = base_.RequestAt(ButLastColumn(point));
  request.model.row_weights = WeightsAt(point);
  return request;
}

double WeightedRows::AddPrior(const Matrix& point, Sums& sums) const {
  Matrix slopes(point.rows(), 1);
  double loss = 0;
  for (size_t j = 0; j < point.rows(); ++j) {
    // Together these are the row's weighted squared error, averaged over the uncertainty of B.
    const double* u = point.row(j).data();
    const double error =
        std::inner_product(u, u + rank_, sums.rows.row(j).data(), sums.rows.row(j).back());
    const double prior = kWeightPriorEntries * std::exp(LogWeight(point, j));
    loss += noise_ * (prior - evidence_[j] * LogWeight(point, j));
    slopes(j, 0) = (error + noise_ * (prior - evidence_[j])) / 2;
  }
  sums.rows = ButLastColumn(sums.rows);
  loss += base_.AddPrior(ButLastColumn(point), sums);
  sums.rows = SideBySide(sums.rows, slopes);
  return loss;
}

Preconditioner WeightedRows::PreconditionerAt(const Matrix& point, const Sums& sums) const {
  std::vector<double> weighted_counts = WeightsAt(point);
  for (size_t j = 0; j < counts_.size(); ++j) weighted_counts[j] *= counts_[j];
  return [this, of_u = base_.PreconditionerWith(std::move(weighted_counts), sums)](
             const Matrix& gradient) {
    Matrix steps(gradient.rows(), 1);
    for (size_t j = 0; j < steps.rows(); ++j)
      steps(j, 0) = gradient.row(j).back() / (noise_ * evidence_[j] / 2);
    return SideBySide(of_u(ButLastColumn(gradient)), steps);
  };
}

}  // namespace fedmc::methods
