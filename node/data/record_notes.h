#pragma once

#include <span>
#include <vector>

#include "common/files/archive.h"
#include "common/files/catalogue.h"
#include "node/data/sparse_columns.h"

namespace fedmc::node {

// Which side of its entry a value lies on.
enum class Censoring { kBelow = -1, kNone = 0, kAbove = 1 };

// What a table says of its columns beside their entries. It is empty, or has all of both for the
// columns of the file.
struct RecordNotes {
  // For each entry that is only a limit, its Censoring.
  SparseColumns censored = {};
  // Whose record each column is. An empty id is a person who has no other.
  Ids persons = {};

  bool empty() const { return persons.empty(); }
  // `column` may be past the last, here and below.
  Censoring CensoringOf(uint32_t row, size_t column) const;
  std::string_view PersonOf(size_t column) const {
    return column < persons.size() ? persons[column] : std::string_view();
  }
  // The columns of each person, in the order of their first.
  std::vector<std::vector<uint32_t>> People(size_t columns) const;

  void Append(const RecordNotes& from, size_t column);
  RecordNotes Taken(std::span<const uint32_t> columns) const;
  void Persist(Archive& archive);
};

}  // namespace fedmc::node
