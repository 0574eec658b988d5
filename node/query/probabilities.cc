#include "node/query/probabilities.h"

#include <numbers>

#include "common/model/level_rows.h"

namespace fedmc::node {

StatusOr<Probabilities> Probabilities::Open(const Predictor& predictor) {
  constexpr double kWithinOneDeviation = 0.6827;
  const Model& model = predictor.trained();
  const Codebook& codebook = model.field_order.codebook;
  const std::vector<const Variable*> variables = codebook.VariablesOf(model.row_ids);
  std::vector<Level> levels;
  bool has_ordinals = false;
  for (const uint32_t j : predictor.ShownRows()) {
    if (codebook.side != Side::kRows || !model.field_order.transposed || variables[j] == nullptr ||
        !variables[j]->IsCategory())
      continue;
    has_ordinals = has_ordinals || !variables[j]->IsUnordered();
    for (size_t level = 0; level < variables[j]->codes.size(); ++level)
      levels.push_back({LevelRowId(model.row_ids[j], variables[j]->LevelName(level)), j,
                        variables[j]->codes[level]});
  }
  if (levels.empty())
    return InputError(
        "--probabilities needs categories, from a fit with --transpose of words, or with "
        "--codebook or --types auto");
  Probabilities probabilities(predictor, std::move(levels));
  if (has_ordinals) {
    ASSIGN_OR_RETURN(probabilities.intervals_,
                     Intervals::Calibrate(predictor, kWithinOneDeviation));
  }
  return probabilities;
}

// An ordinal level has the share of a normal error that would round to it.
double Probabilities::At(const Level& level, uint32_t column) const {
  if (const auto entry = predictor_.view().EntriesOf(column).ValueAt(level.row))
    return *entry == level.code ? 1 : 0;
  const TypedScorer& typed = *predictor_.typed();
  if (const auto rows = typed.LevelsAt(level.row, column); !rows.empty()) {
    const auto own = std::ranges::find(rows, level.code, &LevelCoding::Level::code);
    return own != rows.end() ? typed.ProbabilitiesAt(level.row, column)[own - rows.begin()] : 0;
  }
  const Variable* variable = typed.VariableAt(level.row, column);
  if (variable == nullptr || intervals_ == nullptr)
    return typed.Predict(level.row, column) == level.code ? 1 : 0;
  Bounds rounding;
  for (const double code : variable->codes) {
    if (code < level.code) rounding.lowest = std::max(rounding.lowest, (code + level.code) / 2);
    if (code > level.code) rounding.highest = std::min(rounding.highest, (code + level.code) / 2);
  }
  const auto [low, high] = intervals_->OfFitted(level.row, column);
  const auto below = [middle = (low + high) / 2,
                      deviation = std::max((high - low) / 2, 1e-12)](double value) {
    return std::erfc((middle - value) / deviation / std::numbers::sqrt2) / 2;
  };
  return below(rounding.highest) - below(rounding.lowest);
}

}  // namespace fedmc::node
