#include "node/families/table/record_layout.h"

#include <map>

#include "common/model/level_rows.h"
#include "node/variables/encoding.h"

namespace fedmc::node {

RecordLayout::RecordLayout(const SharedModel& shared, const Ids& row_ids, const Codebook& codebook)
    : place_of_row(row_ids.size(), kNoPlace),
      category_of(shared.mixture.size(), kNoPlace),
      bounds(size()),
      few_values(size()),
      one(shared.treatment.Transform(1)) {
  const Mixture& mixture = shared.mixture;
  const std::vector<uint32_t> levels = VariablesOfLevels(row_ids);
  std::map<uint32_t, Category> by_variable;
  for (const uint32_t j : mixture.references) {
    if (IsLevelRow(levels, j)) by_variable[levels[j]].reference = j;
  }
  const std::vector<const Variable*> variables =
      codebook.VariablesOf(codebook.side == Side::kColumns ? Ids() : row_ids);
  for (uint32_t place = 0; place < size(); ++place) {
    const uint32_t j = mixture.rows[place];
    place_of_row[j] = place;
    if (IsLevelRow(levels, j)) {
      if (by_variable.contains(levels[j])) by_variable[levels[j]].places.push_back(place);
    } else if (!variables.empty() && variables[j] != nullptr &&
               variables[j]->type != VariableType::kAngle) {
      const auto fitted = [&](double value) {
        return shared.treatment.Transform(Encode(*variables[j], value));
      };
      if (const double low = fitted(variables[j]->low); std::isfinite(low))
        bounds[place].lowest = low;
      if (const double high = fitted(variables[j]->high); std::isfinite(high))
        bounds[place].highest = high;
      for (const double value : FewValuesOf(*variables[j])) {
        if (std::isfinite(fitted(value))) few_values[place].push_back(fitted(value));
      }
    }
  }
  for (auto& [variable, category] : by_variable) {
    const size_t count = category.places.size();
    if (count == 0) continue;
    category.points = Matrix(count + 1, count);
    for (size_t i = 0; i < count; ++i) {
      const uint32_t place = category.places[i];
      category_of[place] = categories.size();
      for (size_t level = 0; level <= count; ++level)
        category.points(level, i) =
            ((level == i ? one : 0) - mixture.levels[place]) / mixture.spreads[place];
    }
    categories.push_back(std::move(category));
  }
  for (uint32_t place = 0; place < size(); ++place) {
    if (category_of[place] != kNoPlace) level_places.push_back(place);
  }
}

}  // namespace fedmc::node
