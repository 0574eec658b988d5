#include "server/objectives/ranking_error.h"

#include <numeric>
#include "common/algebra/linear_algebra.h"

namespace fedmc {

RankingError::RankingError(SharedModel model, const Split& split)
    : model_(std::move(model)),
      split_(split),
      cell_weights_(model_.ranking.CellWeights()),
      row_ridges_(model_.ranking.RowMasses(model_.columns)) {
  model_.u = {};
  for (double& ridge : row_ridges_) ridge *= model_.ranking.ridge;
}

Request RankingError::RequestAt(Matrix u) const {
  Request request;
  request.objective = ObjectiveKind::kRankingError;
  request.model = model_;
  request.model.ridge.assign(u.columns(), 0);
  request.model.u = std::move(u);
  request.split = split_;
  request.second_moments = true;
  return request;
}

Request RankingError::ScoresAt(Matrix u) const {
  Request request = RequestAt(std::move(u));
  request.ask = Ask::kListScores;
  request.second_moments = false;
  return request;
}

double RankingError::AddPrior(const Matrix& u, Sums& sums) const {
  Matrix pull = Multiply(u, sums.moments);
  ScaleRows(cell_weights_, pull);
  AddScaled(1, pull, sums.rows);
  ScaleRows(row_ridges_, pull = u);
  AddScaled(1, pull, sums.rows);
  return sums.squared_error + Dot(pull, u);
}

// Row j's Hessian is taken to be its popularity times one matrix, plus a_j times another.
Preconditioner RankingError::PreconditionerAt(const Matrix& u, const Sums& sums) const {
  const Ranking& ranking = model_.ranking;
  const std::vector<double> ridges(u.columns(), ranking.ridge);
  Matrix of_entries = Diagonal(ridges);
  AddScaled(1 / std::accumulate(ranking.popularity.begin(), ranking.popularity.end(), 0.0),
            sums.curvature, of_entries);
  Matrix of_cells = sums.moments;
  AddScaled(model_.columns, Diagonal(ridges), of_cells);
  return [this, pencil = DiagonaliseBoth(of_entries, of_cells)](const Matrix& gradient) {
    Matrix scaled = Multiply(gradient, pencil.vectors);
    for (size_t j = 0; j < scaled.rows(); ++j) {
      // A row with no entries has no gradient.
      const double popularity = std::max(model_.ranking.popularity[j], kWeightStep);
      double* row = scaled.row(j).data();
      for (size_t c = 0; c < scaled.columns(); ++c)
        row[c] /= popularity + cell_weights_[j] * pencil.values[c];
    }
    return Multiply(scaled, Transpose(pencil.vectors));
  };
}

double RankingError::HeldOutScore(const Sums& sums) const {
  return 1 - PerList(sums.compared_ndcg, sums);
}

}  // namespace fedmc
