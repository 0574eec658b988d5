#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace fedmc {

// Up to this many nodes, every pair shares a mask.
inline constexpr size_t kLargestFullCohort = 32;

// Who shares a mask with whom. In a larger cohort the nodes stand on a ring, ordered by the hash
// of the CA's certificate and their names, and each masks with the ceil(log2 G) nodes to either
// side. The center supplies neither input, so it cannot choose a node's neighbours.
class MaskGraph {
 public:
  MaskGraph(const std::vector<std::string>& cohort, std::string_view authority_fingerprint);

  // Those who stand side by side on it are always neighbours.
  const std::vector<std::string>& ring() const { return ring_; }

  // Sorted. `name` must be in the cohort.
  std::vector<std::string> NeighboursOf(const std::string& name) const;

 private:
  std::vector<std::string> ring_;
};

}  // namespace fedmc
