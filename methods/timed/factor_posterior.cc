#include "methods/timed/factor_posterior.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/threads.h"
#include "common/base/random.h"
#include "common/base/simd_clones.h"
#include "methods/timed/factor_lanes.h"

namespace fedmc::methods {
namespace {

// A draw is used for a whole descent, so it is solved more closely than a direction.
constexpr int kStepsOfADraw = 16;

// KalmanFilter::Whiten for each factor, of the rows `seen`.
FEDMC_SIMD_CLONES void Whiten(const KalmanFilter& filter, const std::vector<uint32_t>& seen,
                              const Matrix& factors, Matrix& white) {
  const size_t vectors = factors.columns() / kFactorLanes;
  const FactorLanes* from = LanesOf(factors);
  FactorLanes* to = LanesOf(white);
  Matrix state(2, factors.columns());
  FactorLanes* parts = LanesOf(state);
  for (size_t i = 0, count = seen.size(); i < count; ++i) {
    const FilterStep step = filter.steps()[i];
    const size_t slot = seen[i];
    for (size_t v = 0; v < vectors; ++v) {
      const FactorLanes fast = parts[2 * v] * step.fades[0];
      const FactorLanes slow = parts[2 * v + 1] * step.fades[1];
      const FactorLanes surprise = from[slot * vectors + v] - fast - slow;
      parts[2 * v] = fast + step.gains[0] * surprise;
      parts[2 * v + 1] = slow + step.gains[1] * surprise;
      to[i * vectors + v] = step.weight * surprise;
    }
  }
}

// Adds its transpose of `white`, whose rows and columns are scaled first.
FEDMC_SIMD_CLONES void AddTransposed(const KalmanFilter& filter, const std::vector<uint32_t>& seen,
                                     const Matrix& white, const std::vector<double>& of_rows,
                                     const std::vector<double>& of_columns, Matrix& total) {
  const size_t vectors = white.columns() / kFactorLanes;
  const FactorLanes* from = LanesOf(white);
  const FactorLanes* scales = LanesAt(of_columns.data());
  FactorLanes* to = LanesOf(total);
  Matrix state(2, white.columns());
  FactorLanes* parts = LanesOf(state);
  for (size_t i = seen.size(); i-- > 0;) {
    const FilterStep step = filter.steps()[i];
    const double weight = step.weight * of_rows[i];
    const size_t slot = seen[i];
    for (size_t v = 0; v < vectors; ++v) {
      const FactorLanes fast = parts[2 * v];
      const FactorLanes slow = parts[2 * v + 1];
      const FactorLanes value =
          weight * scales[v] * from[i * vectors + v] + step.gains[0] * fast + step.gains[1] * slow;
      parts[2 * v] = (fast - value) * step.fades[0];
      parts[2 * v + 1] = (slow - value) * step.fades[1];
      to[slot * vectors + v] += value;
    }
  }
}

FEDMC_SIMD_CLONES std::vector<double> ColumnDots(const Matrix& a, const Matrix& b) {
  const size_t vectors = a.columns() / kFactorLanes;
  const size_t count = a.size() / kFactorLanes;
  const FactorLanes* x = LanesOf(a);
  const FactorLanes* y = LanesOf(b);
  Matrix dots(1, a.columns());
  FactorLanes* sums = LanesOf(dots);
  for (size_t at = 0; at < count; at += vectors) {
    for (size_t v = 0; v < vectors; ++v) sums[v] += x[at + v] * y[at + v];
  }
  return dots.CopyCells();
}

// to += from * sign * above / below, column by column.
FEDMC_SIMD_CLONES void AddRatios(double sign, std::vector<double> above,
                                 const std::vector<double>& below, const Matrix& from, Matrix& to) {
  for (size_t c = 0; c < above.size(); ++c)
    above[c] = below[c] > 0 ? sign * above[c] / below[c] : 0;
  const size_t vectors = to.columns() / kFactorLanes;
  const size_t count = to.size() / kFactorLanes;
  const FactorLanes* ratios = LanesAt(above.data());
  const FactorLanes* x = LanesOf(from);
  FactorLanes* y = LanesOf(to);
  for (size_t at = 0; at < count; at += vectors) {
    for (size_t v = 0; v < vectors; ++v) y[at + v] += ratios[v] * x[at + v];
  }
}

std::vector<double> Roots(std::vector<double> values) {
  for (double& value : values) value = std::sqrt(value);
  return values;
}

}  // namespace

FactorPosterior::FactorPosterior(const Slots& slots, const FactorPrior& prior, const Shape& shape,
                                 const std::vector<double>& counts, std::vector<double> curvatures)
    : slots_(slots.size()), rank_(curvatures.size()) {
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
  for (double& curvature : curvatures) curvature = std::max(curvature, 0.0) / weight;
  curvatures.resize(LaneWidth(rank_));
  // In halves, whatever the threads: the recurrences are slower for fewer lanes at once.
  const size_t half = LaneWidth((rank_ + 1) / 2);
  for (size_t first = 0; first < rank_; first += half) {
    const FactorRange factors{first, std::min(half, rank_ - first)};
    const size_t width = LaneWidth(factors.count);
    const std::span<const double> own = std::span(curvatures).subspan(first, width);
    groups_.push_back({factors, prior.Of(factors), {own.begin(), own.end()}, {slots_, width}});
  }
  ForEachGroup(1, [&](size_t i) { LayBands(slots, groups_[i]); });
}

void FactorPosterior::ForEachGroup(int steps, const std::function<void(size_t)>& work) const {
  // A step waits for memory, and takes as long as a dense product of so many flops for each cell.
  constexpr double kFlopsOfACell = 400;
  ForEachPart(groups_.size(), kFlopsOfACell * steps * static_cast<double>(slots_ * rank_), work);
}

Matrix FactorPosterior::OfAllGroups(int steps,
                                    const std::function<Matrix(const Group&)>& work) const {
  Matrix whole = Matrix::Unset(slots_, rank_);
  ForEachGroup(steps, [&](size_t i) { FromLanes(work(groups_[i]), groups_[i].factors, whole); });
  return whole;
}

void FactorPosterior::LayBands(const Slots& slots, Group& group) const {
  auto& [factors, prior, curvatures, bands] = group;
  for (size_t slot = 0; slot < slots.size(); ++slot)
    bands.Add(slot, prior.Band(slot, 0).data(), prior.Band(slot, 1).data(),
              prior.Band(slot, 2).data());
  // One fading part is as stiff as the filter is, both against a constant and against a lone entry.
  std::vector<double> constant(seen_.size(), 1);
  filter_.Whiten(constant);
  double lone = 0;
  for (const FilterStep& step : filter_.steps()) lone += step.weight * step.weight;
  const double against_constant =
      std::inner_product(constant.begin(), constant.end(), constant.begin(), 0.0);
  const double fade = std::max(1 - std::sqrt(against_constant / lone), 0.0);
  const std::vector<double> roots = Roots(curvatures);
  Matrix cells(3, roots.size());
  GapCache<double> fades;
  for (size_t i = 0; i < seen_.size(); ++i) {
    const double gap =
        i > 0 ? (slots.times()[seen_[i]] - slots.times()[seen_[i - 1]]) / slots.step() : INFINITY;
    const double kept = fades.At(gap, [&](double length) { return std::pow(fade, length); });
    const double weight = filter_.steps()[i].weight * std::sqrt(counts_[i]);
    const bool adjacent = i > 0 && seen_[i - 1] + 1 == seen_[i];
    for (size_t c = 0; c < factors.count; ++c) {
      cells(0, c) = weight * roots[c] * (adjacent ? 1 : 1 - kept);
      cells(1, c) = adjacent ? -weight * roots[c] * kept : 0;
    }
    bands.Add(seen_[i], cells.row(0).data(), cells.row(1).data(), cells.row(2).data());
  }
  bands.Factor();
}

Matrix FactorPosterior::Solve(const Matrix& right, int steps) const {
  return OfAllGroups(steps, [&](const Group& group) {
    return SolveInLanes(group, InLanes(right, group.factors), steps);
  });
}

Matrix FactorPosterior::SolveInLanes(const Group& group, Matrix right, int steps) const {
  // A factor whose residual has fallen to this share, in squares, is solved closely enough.
  const double enough = std::pow(0.5, steps);
  Matrix solution(right.rows(), right.columns());
  Matrix direction = solution;
  Matrix next = solution;  // and then the direction's product
  Matrix white(seen_.size(), right.columns());
  std::vector<double> first;
  std::vector<double> last;
  for (int step = 0; step < steps; ++step) {
    const std::vector<double> sizes = group.bands.Solve(right, next);
    if (step == 0) first = sizes;
    if (std::ranges::equal(sizes, first,
                           [&](double now, double then) { return now <= enough * then; }))
      break;
    if (step > 0) AddRatios(1, sizes, last, direction, next);
    std::swap(direction, next);
    group.prior.Surprises(direction, next);
    group.prior.Pull(next);
    Whiten(filter_, seen_, direction, white);
    AddTransposed(filter_, seen_, white, counts_, group.curvatures, next);
    const std::vector<double> curvatures = ColumnDots(direction, next);
    AddRatios(1, sizes, curvatures, direction, solution);
    if (step + 1 < steps) AddRatios(-1, sizes, curvatures, next, right);
    last = sizes;
  }
  return solution;
}

// Noise whose covariance is the precision, times the covariance.
Matrix FactorPosterior::Draw(uint64_t seed) const {
  Random random(seed);
  const Matrix of_prior = random.SignMatrix(slots_, rank_);
  const Matrix of_entries = random.SignMatrix(seen_.size(), rank_);
  return OfAllGroups(kStepsOfADraw, [&](const Group& group) {
    Matrix noise = InLanes(of_prior, group.factors);
    group.prior.Pull(noise);
    AddTransposed(filter_, seen_, InLanes(of_entries, group.factors), Roots(counts_),
                  Roots(group.curvatures), noise);
    return SolveInLanes(group, std::move(noise), kStepsOfADraw);
  });
}

Matrix FactorPosterior::Variances(const Matrix& doubt) const {
  Matrix variances =
      OfAllGroups(1, [](const Group& group) { return group.bands.InverseDiagonal(); });
  std::vector<size_t> has_entries(variances.rows());
  for (const uint32_t slot : seen_) has_entries[slot] = 1;
  // Of each cell's squared doubt over its variance: the mean without entries, and with. Both start
  // from some cells that agree.
  constexpr double kAgreeing = 10;
  for (size_t c = 0; c < variances.columns(); ++c) {
    std::array ratios{kAgreeing, kAgreeing};
    std::array cells{kAgreeing, kAgreeing};
    for (size_t slot = 0; slot < variances.rows(); ++slot) {
      ratios[has_entries[slot]] += doubt(slot, c) * doubt(slot, c) / variances(slot, c);
      ++cells[has_entries[slot]];
    }
    // No factor is in more doubt than it varies.
    for (size_t slot = 0; slot < variances.rows(); ++slot)
      variances(slot, c) =
          std::min(variances(slot, c) * ratios[has_entries[slot]] / cells[has_entries[slot]], 1.0);
  }
  return variances;
}

}  // namespace fedmc::methods
