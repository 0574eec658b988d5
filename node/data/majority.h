#pragma once

#include <algorithm>
#include <optional>
#include <vector>

namespace fedmc::node {

// The value that more than half have, if any.
inline std::optional<double> MajorityOf(std::vector<double> values) {
  if (values.empty()) return std::nullopt;
  const auto middle = values.begin() + std::ssize(values) / 2;
  std::nth_element(values.begin(), middle, values.end());
  return 2 * std::ranges::count(values, *middle) > std::ssize(values) ? std::optional(*middle)
                                                                      : std::nullopt;
}

}  // namespace fedmc::node
