// Tells from its contents what a field of row features holds.
#pragma once

#include <array>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "node/input/feature_fields.h"

namespace fedmc::node {

// Each has an item for each row.
struct NumberFeature {
  std::vector<double> numbers;  // NaN if missing. Dates and flags are numbers too
};
struct CategoryFeature {
  std::vector<std::vector<std::string>> labels;
};
struct TextFeature {
  std::vector<std::string> texts;
};

// The first stands for a field that says nothing, as one of URLs does.
using TypedFeature = std::variant<std::monostate, NumberFeature, CategoryFeature, TextFeature>;
inline constexpr std::array<std::string_view, std::variant_size_v<TypedFeature>> kFeatureKindNames{
    "unused", "number", "category", "text"};

// Whether a field of that name holds numbers that have no order.
bool NamesCodes(std::string_view name);

// Whether it is a number, with or without a sign such as $ or %, a flag or a date.
bool SpellsQuantity(std::string_view text);

TypedFeature UnderstandField(FeatureField field, std::vector<std::string>& warnings);

}  // namespace fedmc::node
