// What each kind of event, such as a view or a purchase, counts for.
#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "common/options/option.h"

namespace fedmc::node {

struct EventWeights {
  std::vector<std::string> kinds;  // in lower case
  std::vector<double> weights;     // one for each kind

  bool empty() const { return kinds.empty(); }

  // In any case. Empty if the kind is not listed.
  std::optional<double> WeightOf(std::string_view kind) const;
  // Continues a sentence about such a kind.
  std::string ProblemOfUnlisted(std::string_view kind) const;
};

Option EventsOption(EventWeights* target);

// A line's value. A return counts against, whichever sign its quantity was written with.
inline double WeighEvent(double weight, double quantity) {
  constexpr double kLargestQuantity = 1e300;
  const double size = std::fmin(std::abs(quantity), kLargestQuantity);
  return weight * (weight < 0 ? size : std::copysign(size, quantity));
}

}  // namespace fedmc::node
