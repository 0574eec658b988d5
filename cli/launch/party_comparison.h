#pragma once

#include <string>
#include <vector>

#include "node/screening/comparison.h"

namespace fedmc::cli {

// Makes of the files of `fedmc run` the checks that each node will make of itself at the end.
class PartyComparison {
 public:
  // `places` are those of the table's rows in the catalogue.
  void Add(const std::string& file, const node::Table& table, std::vector<uint32_t> places);

  void WarnOfMisfits(const Ids& catalogue, bool of_values) const;

 private:
  struct Party {
    std::string file;
    std::vector<uint32_t> places;
    std::vector<uint64_t> row_counts = {};
    node::ValueMoments values = {};
    // If the rows are variables, which the parties need not all have: the values of each.
    std::vector<node::ValueMoments> rows = {};
  };

  std::optional<std::string> CompareValuesOf(const Party& party, const Ids& catalogue) const;

  std::vector<Party> parties_;
  double origin_ = 0;
};

}  // namespace fedmc::cli
