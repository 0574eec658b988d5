// Categories with no order, as the rows of common/model/level_rows.h.
#pragma once

#include <map>

#include "node/input/table.h"

namespace fedmc::node {

// Those that the categories among `row_ids` need, and that are not there yet.
Ids LevelRowIdsOf(const Codebook& codebook, const Ids& row_ids);
inline Ids WithLevelRows(const Codebook& codebook, Ids row_ids) {
  for (std::string& id : LevelRowIdsOf(codebook, row_ids)) row_ids.push_back(std::move(id));
  return row_ids;
}

// Makes the drafted variables agree with the other parties': a variable has level rows if the
// catalogue has some for it, and a category of words always has.
void AdoptLevels(const Ids& catalogue, Table& table);

// Which rows of a catalogue stand for each category.
class LevelCoding {
 public:
  struct Level {
    uint32_t row;
    double code;  // NaN for one that this node's codebook lacks
  };

  LevelCoding() = default;
  LevelCoding(const Codebook& codebook, const Ids& row_ids);

  bool empty() const { return levels_.empty(); }
  // Empty for a row that is no such category.
  std::span<const Level> LevelsOf(uint32_t row) const;
  // The row of the category that `row` is a level of, if it is one.
  std::optional<uint32_t> CategoryOf(uint32_t row) const;
  // `data` is unsplit. An entry that is none of its category's levels is left out.
  SparseColumns Expanded(SparseColumns data) const;

 private:
  std::map<uint32_t, std::vector<Level>> levels_;
  std::map<uint32_t, uint32_t> categories_;
};

}  // namespace fedmc::node
