#include "node/local/learning/evidence.h"

#include <cmath>

namespace fedmc::node {

void Evidence::Add(uint64_t group, double change, double error) {
  if (change == 0) return;
  Group& sums = groups_[group];
  sums.products += change * error;
  sums.squares += change * change;
}

double Evidence::Weight(double prior, double errors) const {
  double products = 0;
  double squares = 0;

  for (const auto& [name, group] : groups_) {
    products += group.products;
    squares += group.squares;
  }
  constexpr size_t kFewestGroups = 10;
  if (groups_.size() < kFewestGroups || !(squares > 0)) return prior;
  const double estimate = products / squares;
  // A group that has most of the change would hide its own misfit, so each is left out in turn.
  double variance = 0;
  for (const auto& [name, group] : groups_)
    variance +=
        std::pow((group.products - estimate * group.squares) / (squares - group.squares), 2);
  const double doubt = errors * errors * variance / std::pow(estimate - prior, 2);
  return doubt < 1 ? std::lerp(estimate, prior, doubt * doubt) : prior;
}

}  // namespace fedmc::node
