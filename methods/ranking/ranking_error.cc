#include "methods/ranking/ranking_error.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"

namespace fedmc::methods {
namespace {

double RowProduct(std::span<const double> a, std::span<const double> b) {
  return std::transform_reduce(a.begin(), a.end(), b.begin(), 0.0);
}

// For each row, the root of its popularity times the mean b of its columns. At a minimum the
// entries balance the pull, so that mean lies along it. And u . pull is the sum of w p (1 - p) over
// their scores p, which shows roughly how high those are.
Matrix LeaningsOf(const Matrix& u, Matrix pulls, const std::vector<double>& popularity) {
  constexpr double kUsualScore = 0.55;
  std::vector<double> factors(u.rows());
  for (size_t j = 0; j < u.rows(); ++j) {
    if (popularity[j] > 0) {
      factors[j] = kUsualScore * std::sqrt(popularity[j]) /
                   std::max(RowProduct(u.row(j), pulls.row(j)), popularity[j] / 4);
    }
  }
  ScaleRows(factors, pulls);
  return pulls;
}

// x becomes (D + v v')^-1 x, by Sherman and Morrison's formula.
void SolveWithRankOne(const std::vector<double>& inverse_d, std::span<const double> v,
                      std::span<double> x) {
  double along = 0;
  double stiffness = 1;
#pragma omp simd reduction(+ : along, stiffness)
  for (size_t c = 0; c < x.size(); ++c) {
    along += v[c] * inverse_d[c] * x[c];
    stiffness += v[c] * inverse_d[c] * v[c];
  }
  const double share = along / stiffness;
  for (size_t c = 0; c < x.size(); ++c) x[c] = inverse_d[c] * (x[c] - share * v[c]);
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
  Matrix pull = Multiply(u, sums.moments);
  for (size_t j = 0; j < u.rows(); ++j) {
    for (size_t c = 0; c < u.columns(); ++c)
      pull(j, c) = cell_weights_[j] * pull(j, c) + row_ridges_[j] * u(j, c);
  }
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
  AddScaled(1 / std::accumulate(ranking.popularity.begin(), ranking.popularity.end(), 0.0),
            sums.curvature, of_entries);
  Matrix of_cells = sums.moments;
  AddScaled(model_.columns, Diagonal(ridges), of_cells);
  Eigensystem pencil = DiagonaliseBoth(of_entries, of_cells);
  Matrix leanings = Multiply(LeaningsOf(u, PullOn(u, sums), ranking.popularity), pencil.vectors);
  return
      [this, pencil = std::move(pencil), leanings = std::move(leanings)](const Matrix& gradient) {
        Matrix scaled = Multiply(gradient, pencil.vectors);
        std::vector<double> diagonal(scaled.columns());
        for (size_t j = 0; j < scaled.rows(); ++j) {
          // A row with no entries has no gradient.
          const double popularity = std::max(model_.ranking.popularity[j], kWeightStep);
          for (size_t c = 0; c < diagonal.size(); ++c)
            diagonal[c] = 1 / (popularity + cell_weights_[j] * pencil.values[c]);
          SolveWithRankOne(diagonal, leanings.row(j), scaled.row(j));
        }
        return Multiply(scaled, Transpose(pencil.vectors));
      };
}

double RankingError::HeldOutScore(const Sums& sums) const {
  return 1 - PerList(kComparedNdcg, sums);
}

}  // namespace fedmc::methods
