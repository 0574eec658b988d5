#include "methods/timed/factor_posterior.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/base/random.h"
#include "common/base/simd_clones.h"

namespace fedmc::methods {
namespace {

// A draw is used for a whole descent, so it is solved more closely than a direction.
constexpr int kStepsOfADraw = 16;

// KalmanFilter::Whiten for each factor, of the rows `seen`.
FEDMC_SIMD_CLONES Matrix Whitened(const KalmanFilter& filter, const std::vector<uint32_t>& seen,
                                  const Matrix& factors) {
  const size_t rank = factors.columns();
  Matrix white(seen.size(), rank);
  std::vector<double> fast(rank);
  std::vector<double> slow(rank);
  for (size_t i = 0; i < seen.size(); ++i) {
    const FilterStep step = filter.steps()[i];
    const double* from = factors.row(seen[i]).data();
    double* to = white.row(i).data();
#pragma omp simd
    for (size_t c = 0; c < rank; ++c) {
      const double surprise = from[c] - (fast[c] *= step.fades[0]) - (slow[c] *= step.fades[1]);
      fast[c] += step.gains[0] * surprise;
      slow[c] += step.gains[1] * surprise;
      to[c] = step.weight * surprise;
    }
  }
  return white;
}

// Adds its transpose of `white`, whose rows and columns are scaled first.
FEDMC_SIMD_CLONES void AddTransposed(const KalmanFilter& filter, const std::vector<uint32_t>& seen,
                                     const Matrix& white, const std::vector<double>& of_rows,
                                     const std::vector<double>& of_columns, Matrix& total) {
  const size_t rank = white.columns();
  std::vector<double> fast(rank);
  std::vector<double> slow(rank);
  for (size_t i = seen.size(); i-- > 0;) {
    const FilterStep step = filter.steps()[i];
    const double weight = step.weight * of_rows[i];
    const double* from = white.row(i).data();
    double* to = total.row(seen[i]).data();
#pragma omp simd
    for (size_t c = 0; c < rank; ++c) {
      const double value =
          weight * of_columns[c] * from[c] + step.gains[0] * fast[c] + step.gains[1] * slow[c];
      fast[c] = (fast[c] - value) * step.fades[0];
      slow[c] = (slow[c] - value) * step.fades[1];
      to[c] += value;
    }
  }
}

FEDMC_SIMD_CLONES std::vector<double> ColumnDots(const Matrix& a, const Matrix& b) {
  std::vector<double> dots(a.columns());
  for (size_t j = 0; j < a.rows(); ++j) {
#pragma omp simd
    for (size_t c = 0; c < dots.size(); ++c) dots[c] += a(j, c) * b(j, c);
  }
  return dots;
}

// to += from * sign * above / below, column by column.
FEDMC_SIMD_CLONES void AddRatios(double sign, std::vector<double> above,
                                 const std::vector<double>& below, const Matrix& from, Matrix& to) {
  for (size_t c = 0; c < above.size(); ++c)
    above[c] = below[c] > 0 ? sign * above[c] / below[c] : 0;
  for (size_t j = 0; j < to.rows(); ++j) {
#pragma omp simd
    for (size_t c = 0; c < above.size(); ++c) to(j, c) += above[c] * from(j, c);
  }
}

std::vector<double> Roots(std::vector<double> values) {
  for (double& value : values) value = std::sqrt(value);
  return values;
}

}  // namespace

FactorPosterior::FactorPosterior(const Slots& slots, const FactorPrior& prior, const Shape& shape,
                                 const std::vector<double>& counts, std::vector<double> curvatures)
    : prior_(prior), curvatures_(std::move(curvatures)), bands_(slots.size(), curvatures_.size()) {
  std::vector<double> clock;
  for (uint32_t slot = 0; slot < slots.size(); ++slot) {
    if (counts[slot] == 0) continue;
    seen_.push_back(slot);
    counts_.push_back(counts[slot]);
    clock.push_back((slots.times()[slot] - slots.times()[0]) / slots.step());
  }
  filter_.Set(Process(shape), clock);
  double weight = 0;
  for (size_t i = 0; i < seen_.size(); ++i)
    weight += counts_[i] * std::pow(filter_.steps()[i].weight, 2);
  for (double& curvature : curvatures_) curvature = std::max(curvature, 0.0) / weight;
  LayBands(slots);
}

void FactorPosterior::LayBands(const Slots& slots) {
  const size_t rank = curvatures_.size();
  for (size_t slot = 0; slot < slots.size(); ++slot) {
    const std::array cells{prior_.Band(slot, 0), prior_.Band(slot, 1), prior_.Band(slot, 2)};
    for (size_t c = 0; c < rank; ++c) bands_.Add(slot, c, cells[0][c], cells[1][c], cells[2][c]);
  }
  // One fading part is as stiff as the filter is, both against a constant and against a lone entry.
  std::vector<double> constant(seen_.size(), 1);
  filter_.Whiten(constant);
  double lone = 0;
  for (const FilterStep& step : filter_.steps()) lone += step.weight * step.weight;
  const double against_constant =
      std::inner_product(constant.begin(), constant.end(), constant.begin(), 0.0);
  const double fade = std::max(1 - std::sqrt(against_constant / lone), 0.0);
  const std::vector<double> roots = Roots(curvatures_);
  for (size_t i = 0; i < seen_.size(); ++i) {
    const double gap =
        i > 0 ? (slots.times()[seen_[i]] - slots.times()[seen_[i - 1]]) / slots.step() : INFINITY;
    const double kept = std::pow(fade, gap);
    const double weight = filter_.steps()[i].weight * std::sqrt(counts_[i]);
    const bool adjacent = i > 0 && seen_[i - 1] + 1 == seen_[i];
    for (size_t c = 0; c < rank; ++c) {
      bands_.Add(seen_[i], c, weight * roots[c] * (adjacent ? 1 : 1 - kept),
                 adjacent ? -weight * roots[c] * kept : 0, 0);
    }
  }
  bands_.Factor();
}

Matrix FactorPosterior::Times(const Matrix& factors) const {
  Matrix product = prior_.Pull(prior_.Surprises(factors));
  AddTransposed(filter_, seen_, Whitened(filter_, seen_, factors), counts_, curvatures_, product);
  return product;
}

Matrix FactorPosterior::Solve(Matrix right, int steps) const {
  // A factor whose residual has fallen to this share, in squares, is solved closely enough.
  const double enough = std::pow(0.5, steps);
  Matrix solution(right.rows(), right.columns());
  Matrix direction;
  std::vector<double> first;
  std::vector<double> last;
  for (int step = 0; step < steps; ++step) {
    Matrix next = right;
    bands_.Solve(next);
    const std::vector<double> sizes = ColumnDots(right, next);
    if (step == 0) first = sizes;
    if (std::ranges::equal(sizes, first,
                           [&](double now, double then) { return now <= enough * then; }))
      break;
    if (step > 0) AddRatios(1, sizes, last, direction, next);
    direction = std::move(next);
    const Matrix product = Times(direction);
    const std::vector<double> curvatures = ColumnDots(direction, product);
    AddRatios(1, sizes, curvatures, direction, solution);
    AddRatios(-1, sizes, curvatures, product, right);
    last = sizes;
  }
  return solution;
}

// Noise whose covariance is the precision, times the covariance.
Matrix FactorPosterior::Draw(uint64_t seed) const {
  const size_t rank = curvatures_.size();
  Random random(seed);
  Matrix noise = prior_.Pull(random.SignMatrix(prior_.slots(), rank));
  AddTransposed(filter_, seen_, random.SignMatrix(seen_.size(), rank), Roots(counts_),
                Roots(curvatures_), noise);
  return Solve(std::move(noise), kStepsOfADraw);
}

Matrix FactorPosterior::Variances(const Matrix& doubt) const {
  Matrix variances = bands_.InverseDiagonal();
  std::vector<size_t> group(variances.rows());
  for (const uint32_t slot : seen_) group[slot] = 1;
  // Of each cell's squared doubt over its variance: the mean without entries, and with. Both start
  // from some cells that agree.
  constexpr double kAgreeing = 10;
  for (size_t c = 0; c < variances.columns(); ++c) {
    std::array ratios{kAgreeing, kAgreeing};
    std::array cells{kAgreeing, kAgreeing};
    for (size_t slot = 0; slot < variances.rows(); ++slot) {
      ratios[group[slot]] += doubt(slot, c) * doubt(slot, c) / variances(slot, c);
      ++cells[group[slot]];
    }
    // No factor is in more doubt than it varies.
    for (size_t slot = 0; slot < variances.rows(); ++slot)
      variances(slot, c) =
          std::min(variances(slot, c) * ratios[group[slot]] / cells[group[slot]], 1.0);
  }
  return variances;
}

}  // namespace fedmc::methods
