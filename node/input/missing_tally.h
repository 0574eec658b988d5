#pragma once

#include <cstdint>
#include <set>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "node/input/entry_list.h"

namespace fedmc::node {

// Counts what a file's cells were read as missing for, and says what a user may not have meant.
class MissingTally {
 public:
  void Add(std::string_view cell, uint32_t column, uint64_t line);

  // `list` is all that was read. In a table, an empty cell needs no mention.
  void AddTo(EntryList& list, bool is_table) const;

 private:
  struct Sightings {
    uint64_t count = 0;
    std::string first = {};

    void Add(std::string_view cell, uint64_t line);
  };

  void WarnOfErasedValues(EntryList& list) const;

  uint64_t count_ = 0;
  uint64_t first_line_ = 0;
  Sightings errors_;
  Sightings gap_words_;
  std::set<std::pair<uint32_t, double>> codes_;  // the numbers of --missing, by column
};

}  // namespace fedmc::node
