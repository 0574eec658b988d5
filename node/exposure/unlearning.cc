#include "node/exposure/unlearning.h"

#include <algorithm>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "node/data/interactions.h"
#include "node/data/sparse_products.h"
#include "node/families/families.h"

namespace fedmc::node {
namespace {

// How much larger b b' is for a typical entry than for a typical column.
double ExcessOfEntries(const SparseColumns& weights, const Matrix& b) {
  double by_entry = 0;
  double total = 0;
  for (size_t k = 0; k < weights.columns(); ++k) {
    const auto [begin, end] = weights.Column(k);
    const double weight = std::reduce(weights.values.data() + begin, weights.values.data() + end);
    by_entry +=
        weight * std::inner_product(b.row(k).begin(), b.row(k).end(), b.row(k).begin(), 0.0);
    total += weight;
  }
  return by_entry * ReciprocalOrZero(total * Dot(b, b) / static_cast<double>(b.rows()));
}

// A row's loss curves with the federation's sum of b b', which a small node's columns cannot show.
// But at a minimum the ridges balance the two sides, so it follows from U. A row's other entries
// add nothing to the curvature here, since their columns would be solved again and follow it.
void UnlearnLists(const std::vector<uint32_t>& columns, const SparseColumns& entries,
                  Model& model) {
  SharedModel& shared = model.shared;
  Ranking& ranking = shared.ranking;
  const SparseColumns weights = WeighInteractions(entries, model.traits[0]);
  const std::vector<double> cells = ranking.CellWeights();
  const std::vector<double> masses = ranking.RowMasses(shared.columns);
  const double per_entry = ExcessOfEntries(weights, model.b) / shared.columns;
  Matrix weighted = shared.u;
  ScaleRows(masses, weighted);
  Matrix moments(shared.width(), shared.width());
  AddScaled(1 / (std::reduce(cells.begin(), cells.end()) +
                 per_entry * std::reduce(ranking.popularity.begin(), ranking.popularity.end())),
            InnerProducts(weighted, shared.u), moments);

  SparseColumns pulls = weights.Taken(columns);
  Matrix b(columns.size(), shared.width());
  for (size_t i = 0; i < columns.size(); ++i) {
    std::ranges::copy(model.b.row(columns[i]), b.row(i).begin());
    for (uint64_t e = pulls.starts[i]; e < pulls.starts[i + 1]; ++e) {
      double& popularity = ranking.popularity[pulls.rows[e]];
      popularity = std::max(popularity - pulls.values[e], kWeightStep);
      pulls.values[e] *= 1 - model.PredictZ(pulls.rows[e], model.FitOf(columns[i]));
    }
  }
  const Matrix gone = InnerProducts(b, b);
  Matrix of_cells = Multiply(shared.u, gone);
  ScaleRows(cells, of_cells);
  Matrix steps = SumsOfRows(Transposed(pulls, shared.u.rows()), b);
  AddScaled(-1, of_cells, steps);

  AddScaled(-1, gone, moments);
  const Eigensystem axes = SymmetricEigensystem(moments);
  steps = Multiply(steps, axes.vectors);
  for (size_t j = 0; j < steps.rows(); ++j) {
    for (size_t c = 0; c < steps.columns(); ++c)
      steps(j, c) *=
          ReciprocalOrZero(cells[j] * std::max(axes.values[c], 0.0) + ranking.ridge * masses[j]);
  }
  AddScaled(-1, Multiply(steps, Transpose(axes.vectors)), shared.u);
}

}  // namespace

Model Unlearned(const std::vector<uint32_t>& columns, const SparseColumns& entries, Model model) {
  if (model.shared.facts().weighs_interactions) {
    UnlearnLists(columns, entries, model);
    return model;
  }
  const SparseColumns gone = entries.Filtered(
      [&](size_t k, uint64_t /*entry*/) { return std::ranges::binary_search(columns, k); });
  FamilyOf(model).Forget(entries, gone, model);
  return model;
}

}  // namespace fedmc::node
