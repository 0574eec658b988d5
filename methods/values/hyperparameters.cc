#include "methods/values/hyperparameters.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "methods/values/rules.h"

namespace fedmc::methods {
namespace {

// Keeps a variance above zero, at the square of a double's precision or so.
constexpr double kLeast = 1e-28;

void EstimateOffsetRidges(const TrainingSet& sample, const Sums& sums, Estimate& estimate) {
  const auto ridge = [&](double count, double square_sum) {
    return std::clamp(estimate.noise * count / std::max(square_sum, kLeast), kLeast,
                      kStiffestRidge);
  };
  Matrix offsets = estimate.RowOffsets();
  if (estimate.pinned()) CentreLastColumn(offsets);
  estimate.row_offset_ridge =
      ridge(RowOffsetFreedom(sample.counts, estimate.row_offset_ridge), Dot(offsets, offsets));
  if (estimate.pinned()) return;
  estimate.column_offset_ridge =
      ridge(sums.columns, sums.moments(estimate.rank(), estimate.rank()));
}

// Adding a vector w to every row of U, and taking w . b from each column's offset, changes no
// prediction. If `sums` show the offsets to be no more than that, this does so, and returns true.
bool CentreFactors(const Sums& sums, Estimate& estimate) {
  const size_t rank = estimate.rank();
  if (!estimate.offsets || rank == 0 || estimate.pinned()) return false;
  const Matrix with_offsets = Resized(SelectColumns(sums.moments, {rank}), rank, 1);
  const Matrix w = Multiply(SymmetricPower(Resized(sums.moments, rank, rank), -1), with_offsets);
  const double unexplained = (sums.moments(rank, rank) - Dot(w, with_offsets)) / sums.columns;
  if (unexplained > kRules.needless_offsets * estimate.noise * sums.columns / sums.entries)
    return false;
  for (size_t j = 0; j < estimate.u.rows(); ++j) {
    for (size_t c = 0; c < rank; ++c) estimate.u(j, c) += w(c, 0);
  }
  return true;
}

// The expected U'U, over the rows that have entries.
Matrix MomentsOfU(const TrainingSet& sample, const Estimate& estimate) {
  const Matrix factors = estimate.Factors();
  Matrix moments = InnerProducts(factors, factors);
  const std::vector<double> variances = estimate.SummedVariances(sample.counts, /*by_entry=*/false);
  AddScaled(1, Diagonal(variances), moments);
  return moments;
}

// With both second moments of a factor at its strength s, stretching U by sqrt(x) costs
// ridge s (x + 1/x) - noise (n - q) log x. Returns the best x for each factor.
std::vector<double> Stretches(const Census& census, const TrainingSet& sample,
                              const Estimate& estimate) {
  const double excess = RowsWithEntries(sample.counts) - census.columns;
  std::vector<double> stretches;
  for (size_t c = 0; c < estimate.rank(); ++c) {
    stretches.push_back(std::exp(
        std::asinh(estimate.noise * excess / (2 * estimate.ridges[c] * estimate.strengths[c]))));
  }
  return stretches;
}

// For each factor, whether it rests on a handful of rows. It is then fitting outliers, and its
// strength is no evidence of a wide prior.
std::vector<bool> Spikes(const Estimate& estimate) {
  std::vector<double> squares(estimate.rank());
  std::vector<double> fourths(estimate.rank());
  for (size_t j = 0; j < estimate.u.rows(); ++j) {
    for (size_t c = 0; c < squares.size(); ++c) {
      const double square = estimate.u(j, c) * estimate.u(j, c);
      squares[c] += square;
      fourths[c] += square * square;
    }
  }
  const double fewest =
      std::min(kRules.spike_rows, kRules.spike_share * static_cast<double>(estimate.u.rows()));
  std::vector<bool> spikes;
  for (size_t c = 0; c < squares.size(); ++c)
    spikes.push_back(squares[c] * squares[c] < fewest * fourths[c]);
  return spikes;
}

void ChooseRidges(const Census& census, const TrainingSet& sample, std::optional<double> lambda,
                  Estimate& estimate) {
  if (lambda) return estimate.ridges.assign(estimate.rank(), *lambda);
  const double cells = std::sqrt(RowsWithEntries(sample.counts) * census.columns);
  const std::vector<bool> spikes = Spikes(estimate);
  for (size_t c = 0; c < estimate.rank(); ++c) {
    const double least = spikes[c] ? estimate.ridges[c] : 0;
    estimate.ridges[c] = std::max(estimate.noise * cells / estimate.strengths[c], least);
  }
}

void Turn(const Census& census, const TrainingSet& sample, const Sums& sums,
          const Matrix& u_moments, std::optional<double> lambda, Estimate& estimate) {
  const size_t rank = estimate.rank();
  if (rank == 0) return;

  const Matrix b_moments = Resized(sums.moments, rank, rank);
  const Matrix root = SymmetricPower(b_moments, 0.5);
  const Eigensystem system = SymmetricEigensystem(Multiply(root, Multiply(u_moments, root)));
  estimate.strengths.clear();
  for (const double value : system.values)
    estimate.strengths.push_back(std::sqrt(std::max({value, 1e-30 * system.values[0], 1e-200})));
  estimate.u = SideBySide(Multiply(estimate.Factors(), Multiply(root, system.vectors)),
                          estimate.RowOffsets());
  ChooseRidges(census, sample, lambda, estimate);

  const std::vector<double> stretches = Stretches(census, sample, estimate);
  std::vector<double> u_scales(estimate.u.columns(), 1.0);
  std::vector<double> b_scales;
  for (size_t c = 0; c < rank; ++c) {
    u_scales[c] = std::sqrt(stretches[c] / estimate.strengths[c]);
    b_scales.push_back(1 / u_scales[c]);
  }
  ScaleColumns(u_scales, estimate.u);
  Matrix turn_b = Multiply(SymmetricPower(b_moments, -0.5), system.vectors);
  ScaleColumns(b_scales, turn_b);
  const Matrix curvature =
      InnerProducts(turn_b, Multiply(Resized(sums.curvature, rank, rank), turn_b));
  for (size_t c = 0; c < rank; ++c)
    estimate.mean_squares[c] = std::max(curvature(c, c), 0.0) / sums.entries;
}

}  // namespace

double NoiseEdge(const Census& census, const TrainingSet& sample, double noise) {
  const double entries = std::accumulate(sample.counts.begin(), sample.counts.end(), 0.0);
  return std::sqrt(noise * entries) *
         (1 / std::sqrt(census.columns) + 1 / std::sqrt(census.SharedRows()));
}

double CapFor(const Census& census, double error) {
  return census.capped ? std::max(kRules.cap * error, kRules.least_cap) : 0;
}

double FirstCap(const Census& census) { return census.capped ? kRules.first_cap : 0; }

void Settle(const Census& census, const TrainingSet& sample, const Sums& sums,
            std::optional<double> lambda, bool may_pin, Estimate& estimate) {
  const double freedom = SquaredError(census, sample, estimate).DegreesOfFreedom(sums);
  const bool pins = may_pin && CentreFactors(sums, estimate);
  const Matrix u_moments = MomentsOfU(sample, estimate);
  estimate.noise = std::max(sums.squared_error / (sums.entries - freedom), kLeast);
  estimate.cap = CapFor(census, std::sqrt(estimate.noise));
  if (estimate.offsets) EstimateOffsetRidges(sample, sums, estimate);
  if (pins) estimate.column_offset_ridge = kStiffestRidge;
  Turn(census, sample, sums, u_moments, lambda, estimate);
}

void TurnFactors(const Census& census, const TrainingSet& sample, const Sums& sums, double lambda,
                 Estimate& estimate) {
  Turn(census, sample, sums, MomentsOfU(sample, estimate), lambda, estimate);
}

void SetRidges(const Census& census, const TrainingSet& sample, std::optional<double> lambda,
               Estimate& estimate) {
  if (estimate.strengths.size() != estimate.rank()) {  // as checkpoint format 1 leaves it
    if (lambda) estimate.ridges.assign(estimate.rank(), *lambda);
    return;
  }
  const std::vector<double> before = Stretches(census, sample, estimate);
  ChooseRidges(census, sample, lambda, estimate);
  const std::vector<double> after = Stretches(census, sample, estimate);
  std::vector<double> scales(estimate.u.columns(), 1.0);
  for (size_t c = 0; c < estimate.rank(); ++c) {
    scales[c] = std::sqrt(after[c] / before[c]);
    estimate.mean_squares[c] *= before[c] / after[c];
  }
  ScaleColumns(scales, estimate.u);
}

}  // namespace fedmc::methods
