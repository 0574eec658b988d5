// docs/local.md describes the local stage.
#pragma once

#include <memory>
#include <optional>

#include "node/local/ingredients/row_basis.h"
#include "node/model/observed_ranges.h"

namespace fedmc::node {

inline constexpr std::string_view kRowLevels = "row_levels";
inline constexpr std::string_view kRowDescriptions = "row_features";
// The own model's weight outside SharedTimes, if it has another there.
inline constexpr std::string_view kOwnTimes = "own_model_at_own_times";

// From the first to the last time that a model in time shares. Withheld rows may lie beyond, as
// after a refresh. It is unbounded on a side that has hardly any.
Bounds SharedTimes(const Model& model);

// What one node adds to the shared model. It never leaves the node. A prediction, in the shared
// model's z, gains:
//
//   the own model's weight times the difference of the two models' predictions,
//   the row's shifts times the column's factors and a 1,
//   the row's basis vector times the column's coefficients, and
//   the weighted means of the column's residuals around the query's time.
struct LocalStage {
  std::string run_id;
  Weights of_predictions = {};
  // Of a ListMix, for rows that are new to a column and for all. Where one is empty, such lists
  // follow the predictions.
  Weights of_lists = {};
  Weights of_repeats = {};

  std::shared_ptr<const Model> own =
      nullptr;  // fitted to the node's entries alone; null if it has no weight
  RowDescriptions descriptions = {};
  // These have their weights in them, and each may be empty.
  Matrix row_shifts = {};
  RowBasis basis = {};
  Matrix coefficients = {};
  double cap = 0;  // on residuals
  // As in ListIngredients.
  double period = 0;
  std::vector<double> peers_trend = {};
  // What the same weights added to the held-out model's z, at the held-out entries in their order.
  std::vector<double> held_out_changes = {};
  double error_ratio = 1;  // of the held-out error with those changes to that without

  bool ChangesPredictions() const { return !of_predictions.empty(); }
  bool FollowsTimes() const;
  void Persist(Archive& archive);
};

// Refuses one that does not suit `model`, or is not finite.
Status SaveStage(const Path& folder, const Model& model, LocalStage& stage);

// Null if the run of `model` left none in the node's `folder`. Any own model is also left in `own`,
// for Family::Rebuild.
StatusOr<std::shared_ptr<const LocalStage>> LoadStage(const Path& folder, const Model& model,
                                                      std::shared_ptr<Model>& own);

}  // namespace fedmc::node
