#pragma once

#include "node/lists/top_rows.h"
#include "node/local/ingredients/list_ingredients.h"

namespace fedmc::node {

// The rows among which one column took its hits: those, the likeliest others, and a sample of the
// rest.
struct Choice {
  std::vector<uint32_t> rows;
  std::vector<double> masses;  // how many rows each stands for
  std::vector<double> hits;    // the weight of each, or 0
  Matrix ingredients;          // a line for each row
};

// `ingredients` are as ListIngredients gives them, and the `held` rows are in no list.
Choice ChoiceAmong(const Matrix& ingredients, std::span<const ScoredRow> likeliest,
                   std::span<const uint32_t> held, const ColumnEntries& hits);

// The mix of those ingredients under which the hits are likeliest, if a row's chance follows a
// power of its score. Few choices leave it near the shared score.
ListMix LikeliestMix(const std::vector<Choice>& choices, const Matrix& log_counts,
                     IngredientSet available);

}  // namespace fedmc::node
