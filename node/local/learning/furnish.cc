#include "node/local/learning/furnish.h"

#include <algorithm>

#include "common/algebra/linear_algebra.h"
#include "node/local/staged_scorer.h"

namespace fedmc::node {
namespace {

// By how much each row lies above the model at this node, as at a site that measures in its own
// way.
void AddRowLevels(const Scorer& scorer, const LocalStage& stage, Matrix& shifts) {
  constexpr double kEntriesAtZero = 20;
  const ModelView& view = scorer.view();
  const std::vector<uint64_t> counts = view.WholeEntries().RowCounts(shifts.rows());
  const double weight = stage.of_predictions[kRowLevels];
  for (uint32_t k = 0; k < view.columns(); ++k) {
    const std::span<const uint32_t> rows = view.EntriesOf(k).rows();
    const std::vector<double> residuals = ResidualsOf(scorer, k, stage.cap);
    for (size_t i = 0; i < rows.size(); ++i)
      shifts.row(rows[i]).back() +=
          weight * residuals[i] / (static_cast<double>(counts[rows[i]]) + kEntriesAtZero);
  }
}

}  // namespace

std::shared_ptr<const Scorer> UnderStage(const std::shared_ptr<const Scorer>& shared,
                                         const LocalStage& stage) {
  return WithStages(shared, {{std::shared_ptr<void>(), &stage}});
}

void Furnish(const std::shared_ptr<const Scorer>& shared, LocalStage& stage,
             std::span<const Matrix> gains) {
  const Model& model = shared->view().trained();
  const SparseColumns& entries = shared->view().WholeEntries();
  const Weights& weights = stage.of_predictions;
  RowBasis basis = std::exchange(stage.basis, {});
  stage.row_shifts = stage.coefficients = {};
  if (weights[kRowLevels] != 0 || weights[kRowDescriptions] != 0) {
    Matrix shifts(model.row_ids.size(), model.shared.rank() + 1);
    if (weights[kRowLevels] != 0) AddRowLevels(*UnderStage(shared, stage), stage, shifts);
    if (weights[kRowDescriptions] != 0)
      AddScaled(weights[kRowDescriptions],
                ShiftsFromDescriptions(stage.descriptions, model, entries), shifts);
    stage.row_shifts = std::move(shifts);
  }
  if (std::ranges::all_of(kBasisBlocks,
                          [&](std::string_view block) { return weights[block] == 0; }))
    return;
  if (basis.empty()) basis = RowBasis::Of(model, entries, stage.descriptions);
  const std::shared_ptr<const Scorer> scorer = UnderStage(shared, stage);
  Matrix coefficients(entries.columns(), basis.vectors.columns());
  for (uint32_t k = 0; k < entries.columns(); ++k) {
    const auto store = [&](const Matrix& own) {
      std::ranges::copy(RowBasis::Coefficients(own, weights), coefficients.row(k).begin());
    };
    if (k < gains.size() && !gains[k].empty()) {
      store(gains[k]);
    } else {
      store(basis.Regress(scorer->view().EntriesOf(k).rows(), ResidualsOf(*scorer, k, stage.cap)));
    }
  }
  stage.basis = std::move(basis);
  stage.coefficients = std::move(coefficients);
}

}  // namespace fedmc::node
