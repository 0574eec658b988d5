#include "node/families/private_ranking/private_ranking_family.h"

#include <algorithm>

#include "node/data/interactions.h"
#include "node/model/flat_model.h"

namespace fedmc::node {

ColumnPart PartOfInteractions(std::span<const uint32_t> rows, std::span<const double> values,
                              const Request& request) {
  const SparseColumns column{
      {0, rows.size()}, {rows.begin(), rows.end()}, {values.begin(), values.end()}, {}};
  const SparseColumns liked = WeighInteractions(column, MeasureInteractions(column));
  const Matrix& probe = request.probe();
  Eigen::VectorXd weights = Eigen::VectorXd::Zero(std::ssize(rows));
  Eigen::RowVectorXd b = Eigen::RowVectorXd::Zero(Eigen::Index(probe.columns()));
  for (size_t e = 0, next = 0; e < rows.size(); ++e) {
    if (values[e] <= 0) continue;
    weights(Eigen::Index(e)) = liked.values[next++];
    b += weights(Eigen::Index(e)) * View(probe).row(rows[e]);
  }
  return {weights.normalized() * b.normalized(),
          Eigen::VectorXd::Constant(1, liked.entries() > 0 ? 1 : 0)};
}

bool PrivateRankingFamily::Answers(const Request& request) const {
  return request.Is<NoisyPowerAsk>();
}

bool PrivateRankingFamily::Owns(const Model& model) const { return HasPrivateRows(model); }

StatusOr<Sums> PrivateRankingFamily::Answer(const Request& request, const Request& /*as_sent*/,
                                            Workspace& work) const {
  return ClippedSums(request, PartOfInteractions, work);
}

// Rows fitted here would put this node's exact entries into a U that is said to be private. They
// keep the least popularity, so that the local stage may still list them.
void PrivateRankingFamily::Fit(Workspace& work, Model& model) const {
  model.shared.withholding = {};
  for (double& popularity : model.shared.ranking.popularity)
    popularity = std::max(popularity, kWeightStep);
  RankingFamily::Fit(work, model);
}

}  // namespace fedmc::node
