#include "node/local/learning/fold_regression.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "node/local/ingredients/column_residuals.h"
#include "node/local/learning/evidence.h"

namespace fedmc::node {
namespace {

constexpr size_t kEnoughErrors = 30'000;
constexpr uint32_t kMostFolds = 4;
// Of the squared error. U has seen the folds, and that alone lets a regression explain a little.
constexpr double kLeastExplained = 0.005;

struct ErrorSample {
  std::vector<double> ingredients;
  std::vector<double> errors;
  std::vector<uint64_t> groups;

  void Add(const Scorer& scorer, bool lacks_a_fold, const SparseColumns& unseen, double cap,
           const IngredientsAt& at) {
    for (uint32_t k = 0; k < unseen.columns(); ++k) {
      const ColumnEntries cells{unseen, k};
      if (cells.rows().empty()) continue;
      const Matrix lines = at(scorer, lacks_a_fold, k, cells.rows());
      ingredients.insert(ingredients.end(), lines.cells().begin(), lines.cells().end());
      groups.insert(groups.end(), lines.rows(), errors.size());
      for (size_t i = 0; i < lines.rows(); ++i)
        errors.push_back(
            std::clamp(ErrorOf(scorer, cells.rows()[i], k, cells.values()[i]), -cap, cap));
    }
  }
};

// As if there were some more errors of 0, which steadies ingredients that are much alike.
Matrix RidgeWeights(const Matrix& design, const Matrix& errors) {
  constexpr double kErrorsAtZero = 150;
  Matrix normal = InnerProducts(design, design);
  for (size_t c = 0; c < normal.rows(); ++c)
    normal(c, c) = normal(c, c) > 0
                       ? normal(c, c) * (1 + kErrorsAtZero / static_cast<double>(design.rows()))
                       : 1;
  return Multiply(SymmetricPower(normal, -1), InnerProducts(design, errors));
}

}  // namespace

StatusOr<std::vector<double>> RegressErrors(const Scorer& scorer, const SparseColumns& held_out,
                                            double cap, size_t count,
                                            const IngredientsAt& ingredients) {
  const ModelView& view = scorer.view();
  const SparseColumns& entries = view.WholeEntries();
  ErrorSample sample;
  sample.Add(scorer, /*lacks_a_fold=*/false, held_out, cap, ingredients);
  for (uint32_t fold = 0; fold < kMostFolds && sample.errors.size() < kEnoughErrors; ++fold) {
    const auto is_in_fold = [&](size_t /*column*/, uint64_t e) {
      return e % (kHoldOutParts - 1) == 2 * fold;
    };
    NewColumns rest{view.trained().column_ids, std::vector<uint32_t>(entries.columns()),
                    entries.Filtered(std::not_fn(is_in_fold)),
                    [](uint32_t /*row*/, uint32_t /*column*/) { return std::string(); }};
    std::iota(rest.numbers.begin(), rest.numbers.end(), 0);
    for (const uint32_t k : rest.numbers)
      rest.times.Append(view.TimesOf(k).data, view.TimesOf(k).range());
    ASSIGN_OR_RETURN(const std::shared_ptr<const Scorer> refolded, scorer.FoldIn(rest));
    sample.Add(*refolded, /*lacks_a_fold=*/true, entries.Filtered(is_in_fold), cap, ingredients);
  }
  const Matrix design(sample.errors.size(), count, sample.ingredients);
  Matrix weights = RidgeWeights(design, {design.rows(), 1, sample.errors});
  const Matrix changes = Multiply(design, weights);
  Evidence evidence;
  for (size_t i = 0; i < design.rows(); ++i)
    evidence.Add(sample.groups[i], changes(i, 0), sample.errors[i]);
  // Weights that were fitted to these errors are sure to explain some of them.
  const double trust = std::min(evidence.Weight(0, 2 + std::sqrt(count)), 1.0);
  const double explained =
      trust * trust * Dot(changes, changes) /
      std::inner_product(sample.errors.begin(), sample.errors.end(), sample.errors.begin(), 0.0);
  ScaleColumns({explained >= kLeastExplained ? trust : 0}, weights);
  return weights.CopyCells();
}

}  // namespace fedmc::node
