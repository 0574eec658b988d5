#include "methods/ranking/ranking_error.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/algebra/rough_products.h"
#include "common/base/limits.h"
#include "common/base/simd_clones.h"
#include "methods/ranking/rules.h"

namespace fedmc::methods {
namespace {

FEDMC_SIMD_CLONES double RowProduct(std::span<const double> a, std::span<const double> b) {
  double sum = 0;
#pragma omp simd reduction(+ : sum) simdlen(16)
  for (size_t c = 0; c < a.size(); ++c) sum += a[c] * b[c];
  return sum;
}

// x becomes of_x * x + of_y * y.
FEDMC_SIMD_CLONES void Combine(double of_x, std::span<double> x, double of_y, const double* y) {
#pragma omp simd
  for (size_t c = 0; c < x.size(); ++c) x[c] = of_x * x[c] + of_y * y[c];
}

// For each row, the root of its popularity times the mean b of its columns. At a minimum the
// entries balance the pull, so that mean lies along it. And u . pull is the sum of w p (1 - p) over
// their scores p, which shows roughly how high those are.
Matrix LeaningsOf(const Matrix& u, Matrix pulls, const std::vector<double>& popularity) {
  constexpr double kUsualScore = 0.6;
  std::vector<double> factors;
  for (size_t j = 0; j < u.rows(); ++j) {
    factors.push_back(
        kUsualScore * std::sqrt(popularity[j]) *
        ReciprocalOrZero(std::max(RowProduct(u.row(j), pulls.row(j)), popularity[j] / 4)));
  }
  ScaleRows(factors, pulls);
  return pulls;
}

// x becomes (D + v v')^-1 x, by Sherman and Morrison's formula. D is `level` + `weight` * `values`.
FEDMC_SIMD_CLONES void SolveWithRankOne(double level, double weight, const double* values,
                                        const double* v, std::span<double> x) {
  std::array<double, kMaxRank> scaled;  // D^-1 v
  double along = 0;
  double stiffness = 1;
#pragma omp simd reduction(+ : along, stiffness) simdlen(16)
  for (size_t c = 0; c < x.size(); ++c) {
    const double inverse = 1 / static_cast<float>(level + weight * values[c]);
    x[c] *= inverse;
    scaled[c] = v[c] * inverse;
    along += v[c] * x[c];
    stiffness += v[c] * scaled[c];
  }
  const double share = along / stiffness;
#pragma omp simd
  for (size_t c = 0; c < x.size(); ++c) x[c] -= share * scaled[c];
}

}  // namespace

RankingError::RankingError(SharedModel model, const Split& split)
    : model_(std::move(model)),
      split_(split),
      cell_weights_(model_.ranking.CellWeights()),
      row_ridges_(model_.ranking.RowMasses(model_.columns)) {
  model_.u = {};
  for (double& ridge : row_ridges_) ridge *= model_.ranking.ridge;
}

Request RankingError::RequestAt(Matrix u) const {
  Request request{GradientAsk{.second_moments = true}};
  request.model = model_;
  request.model.ridge.assign(u.columns(), 0);
  request.model.u = std::move(u);
  request.split = split_;
  return request;
}

Request RankingError::ScoresAt(Matrix u, bool review) const {
  Request request = RequestAt(std::move(u));
  request.ask = ListScoresAsk{review};
  return request;
}

Matrix RankingError::PullOn(const Matrix& u, const Sums& sums) const {
  Matrix pull = MultiplyRoughly(u, sums.moments);
  for (size_t j = 0; j < u.rows(); ++j)
    Combine(cell_weights_[j], pull.row(j), row_ridges_[j], u.row(j).data());
  return pull;
}

double RankingError::AddPrior(const Matrix& u, Sums& sums) const {
  AddScaled(1, PullOn(u, sums), sums.rows);
  double loss = sums.squared_error;
  for (size_t j = 0; j < u.rows(); ++j) loss += row_ridges_[j] * RowProduct(u.row(j), u.row(j));
  return loss;
}

// Row j's Hessian is taken to be its popularity times one matrix, plus a_j times another, plus the
// square of what its own columns have in common.
Preconditioner RankingError::PreconditionerAt(const Matrix& u, const Sums& sums) const {
  const Ranking& ranking = model_.ranking;
  const std::vector<double> ridges(u.columns(), ranking.ridge);
  Matrix of_entries = Diagonal(ridges);
  AddScaled(kRankingRules.likeness_of_columns /
                std::accumulate(ranking.popularity.begin(), ranking.popularity.end(), 0.0),
            sums.curvature, of_entries);
  Matrix of_cells = sums.moments;
  AddScaled(model_.columns, Diagonal(ridges), of_cells);
  Eigensystem pencil = DiagonaliseBoth(of_entries, of_cells);
  Matrix leanings =
      MultiplyRoughly(LeaningsOf(u, PullOn(u, sums), ranking.popularity), pencil.vectors);
  return
      [this, pencil = std::move(pencil), leanings = std::move(leanings)](const Matrix& gradient) {
        Matrix scaled = MultiplyRoughly(gradient, pencil.vectors);
        for (size_t j = 0; j < scaled.rows(); ++j) {
          // A row with no entries has no gradient.
          SolveWithRankOne(std::max(model_.ranking.popularity[j], kWeightStep), cell_weights_[j],
                           pencil.values.data(), leanings.row(j).data(), scaled.row(j));
        }
        return MultiplyRoughly(std::move(scaled), Transpose(pencil.vectors));
      };
}

// The loss curves in a cell as its row's mass times the ridge plus the mean square of the factor's
// b. Where the ridges balance, that mean square is U's own, over the rows' masses.
Grains RankingError::GrainsAt(const Matrix& u) const {
  const Ranking& ranking = model_.ranking;
  std::vector<double> masses = ranking.RowMasses(model_.columns);
  const double total_mass = std::accumulate(masses.begin(), masses.end(), 0.0);
  const double entries = std::accumulate(ranking.popularity.begin(), ranking.popularity.end(), 0.0);
  const double cells =
      static_cast<double>(u.columns()) *
      static_cast<double>(std::ranges::count_if(masses, [](double m) { return m > 0; }));
  const double step = std::sqrt(entries / cells / kSquaredRounding);
  std::vector<double> of_point = ColumnSquares(masses, u);
  std::vector<double> of_gradient;
  for (double& cell : of_point) {
    const double root = std::sqrt(cell / total_mass + ranking.ridge);
    of_gradient.push_back(step * root);
    cell = step / root;
  }
  for (double& mass : masses) mass = std::sqrt(mass);
  Grains grains{.of_gradient = Grain::Near(masses, std::move(of_gradient))};
  for (double& root : masses) root = ReciprocalOrZero(root);
  grains.of_point = Grain::Near(masses, std::move(of_point));
  return grains;
}

double RankingError::HeldOutScore(const Sums& sums) const {
  return 1 - PerList(kComparedNdcg, sums);
}

}  // namespace fedmc::methods
