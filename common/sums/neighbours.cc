#include "common/sums/neighbours.h"

#include <algorithm>
#include <bit>
#include <map>

#include "common/tls/crypto.h"

namespace fedmc {

MaskGraph::MaskGraph(const std::vector<std::string>& cohort,
                     std::string_view authority_fingerprint) {
  std::map<std::string, std::string> by_hash;
  for (const std::string& name : cohort) by_hash[Sha256({authority_fingerprint, name})] = name;
  for (const auto& [hash, name] : by_hash) ring_.push_back(name);
}

std::vector<std::string> MaskGraph::NeighboursOf(const std::string& name) const {
  const size_t size = ring_.size();
  const size_t reach = size <= kLargestFullCohort ? size : std::bit_width(size - 1);
  const size_t place = std::find(ring_.begin(), ring_.end(), name) - ring_.begin();
  std::vector<std::string> neighbours;
  for (size_t step = 1; step < size; ++step) {
    if (std::min(step, size - step) <= reach) neighbours.push_back(ring_[(place + step) % size]);
  }
  std::sort(neighbours.begin(), neighbours.end());
  return neighbours;
}

}  // namespace fedmc
