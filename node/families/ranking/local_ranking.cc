#include "node/families/ranking/local_ranking.h"

#include <algorithm>
#include <numeric>

#include "common/base/random.h"
#include "common/sums/spread_sums.h"
#include "node/data/interactions.h"
#include "node/families/ranking/ranking_objective.h"
#include "node/kernel/kernel.h"

namespace fedmc::node {
namespace {

// Turns between the withheld rows and B: beside shared rows, and from a random start without any.
constexpr int kTurnsBesideSharedRows = 2;
constexpr int kTurnsAlone = 10;

// The withheld rows' entries, with a column for each of those rows. The loss is the same with rows
// and columns swapped, once a row's terms are divided by its a_j.
SparseColumns ByWithheldRow(const SparseColumns& weights, const SharedModel& shared) {
  const std::vector<uint32_t>& withheld = shared.withholding.rows;
  const std::vector<double> cell_weights = shared.ranking.CellWeights();
  const std::vector<uint64_t> counts = weights.RowCounts(shared.u.rows());
  SparseColumns swapped;
  std::vector<uint64_t> next(counts.size(), UINT64_MAX);
  for (const uint32_t j : withheld)
    swapped.starts.push_back((next[j] = swapped.starts.back()) + counts[j]);
  swapped.rows.resize(swapped.starts.back());
  swapped.values.resize(swapped.starts.back());
  for (uint32_t k = 0; k < weights.columns(); ++k) {
    for (uint64_t e = weights.starts[k]; e < weights.starts[k + 1]; ++e) {
      const uint32_t j = weights.rows[e];
      if (next[j] == UINT64_MAX) continue;
      swapped.rows[next[j]] = k;
      swapped.values[next[j]++] = weights.values[e] / cell_weights[j];
    }
  }
  return swapped;
}

// With nothing shared, the node takes the usual ridge and a random start.
void StartAlone(const SparseColumns& weights, Model& model) {
  Ranking& ranking = model.shared.ranking;
  ranking = RankingOf(std::move(ranking.popularity), ranking.ridge, ranking.unobserved);
  model.shared.columns = static_cast<double>(weights.columns() - model.empty_columns.size());
  if (ranking.ridge == 0)
    ranking.ridge = kUsualShareOfEdge * ranking.NoiseEdge(model.shared.columns);
  model.b = Random(model.seed).NormalMatrix(weights.columns(), model.shared.width());
  constexpr double kSmall = 0.01;
  for (double& cell : model.b.cells()) cell *= kSmall;
}

// A row that would have been shared if another party had it is on offer only here. It ranks as if
// the other parties' columns took to it as this one's do.
SparseColumns WithOwnRowsAtLarge(SparseColumns weights, const SharedModel& shared, double scale) {
  const std::vector<uint64_t> counts = weights.RowCounts(shared.u.rows());
  const std::vector<bool> withheld = shared.withholding.Marks(counts.size());
  const double fewest = std::max<double>(shared.withholding.min_columns, kFewestForSpread);
  for (uint64_t e = 0; e < weights.entries(); ++e) {
    if (withheld[weights.rows[e]] && static_cast<double>(counts[weights.rows[e]]) >= fewest)
      weights.values[e] *= scale;
  }
  return weights;
}

// Any other withheld row is rare among all the federation's columns, for which this node's stand.
void FitWithheldRows(const SparseColumns& weights, Kernel& kernel, Model& model) {
  SharedModel& shared = model.shared;
  const std::vector<uint32_t>& withheld = shared.withholding.rows;
  const bool alone =
      std::ranges::all_of(shared.ranking.popularity, [](double p) { return p == 0; });
  const auto columns = static_cast<double>(weights.columns() - model.empty_columns.size());
  const double scale = alone ? 1 : std::max(shared.columns / std::max(columns, 1.0), 1.0);
  const SparseColumns at_large = WithOwnRowsAtLarge(weights, shared, scale);
  const std::vector<double> own = PopularityOf(at_large, shared.u.rows());
  for (const uint32_t j : withheld) shared.ranking.popularity[j] = own[j];
  if (alone) StartAlone(weights, model);

  const SparseColumns swapped = ByWithheldRow(at_large, shared);
  if (swapped.entries() == 0) return;
  SharedModel of_columns{
      .u = {}, .ridge = shared.ridge, .variance = {}, .treatment = shared.treatment};
  of_columns.kind = shared.kind;
  of_columns.ranking = {shared.ranking.ridge, scale, 1, std::vector(weights.columns(), 1.0)};
  for (const uint32_t k : model.empty_columns) of_columns.ranking.popularity[k] = 0;
  for (int turn = 0; turn < (alone ? kTurnsAlone : kTurnsBesideSharedRows); ++turn) {
    of_columns.u = std::move(model.b);
    const Matrix rows = kernel.Solve(swapped, of_columns);
    for (size_t i = 0; i < withheld.size(); ++i)
      std::ranges::copy(rows.row(i), shared.u.row(withheld[i]).begin());
    model.b = kernel.Solve(weights, shared);
  }
}

}  // namespace

void FinishRanking(const SparseColumns& totals, int threads, Model& model) {
  const ColumnTraits usual = MeasureInteractions(totals);
  const SparseColumns weights = WeighInteractions(totals, usual);
  model.traits.assign(weights.columns(), usual);
  model.empty_columns = weights.EmptyColumns();
  Kernel kernel(threads, RankingObjectiveOf);
  model.b = kernel.Solve(weights, model.shared);
  if (!model.shared.withholding.rows.empty()) FitWithheldRows(weights, kernel, model);
  for (uint32_t j = 0; j < model.shared.u.rows(); ++j) {
    if (model.shared.ranking.popularity[j] == 0) model.empty_rows.push_back(j);
  }
}

}  // namespace fedmc::node
