#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace fedmc::node {

// From 1, of a cell such as "AB12". 0 if it has no letters.
size_t ColumnOf(std::string_view reference);

// The cells of a row that hold something, by their columns from 1.
using RowCells = std::map<size_t, std::string>;

// A sheet stores the text of merged cells once, in the first. This gives it to the others.
class MergedCells {
 public:
  // `range` is as in "A2:B4". One that makes no sense is passed over.
  void Add(std::string_view range);
  size_t size() const { return waiting_.size(); }

  // Rows must come in order. No cell past `last_column` is filled. A row's only text is a title,
  // and is not spread along it.
  void Spread(size_t row, size_t last_column, RowCells& cells);

 private:
  struct Range {
    size_t last_row;
    size_t last_column;
    std::string text = {};
  };

  std::map<std::pair<size_t, size_t>, Range> waiting_;  // by first row and column
  std::map<size_t, Range> open_;                        // by first column
};

}  // namespace fedmc::node
