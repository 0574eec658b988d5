#pragma once

#include <algorithm>
#include <string>
#include <string_view>
#include <vector>

#include "common/files/archive.h"

namespace fedmc::node {

// Of ingredients, by their names. One that is not listed has 0.
struct Weights {
  std::vector<std::string> names;
  std::vector<double> values;

  bool empty() const { return names.empty(); }
  double operator[](std::string_view name) const {
    const auto found = std::ranges::find(names, name);
    return found != names.end() ? values[found - names.begin()] : 0;
  }
  void Add(std::string_view name, double value) {
    if (value == 0) return;
    names.emplace_back(name);
    values.push_back(value);
  }

  void Persist(Archive& archive) {
    archive.Field("names", names);
    archive.Field("values", values);
    if (names.size() != values.size() || !AllFinite(values)) archive.Reject("values");
  }
};

// Both predictions and lists have these.
inline constexpr std::string_view kOwnModel = "own_model";
inline constexpr std::string_view kAttributes = "attributes";
inline constexpr std::string_view kWords = "words";

}  // namespace fedmc::node
