#pragma once

#include <string>
#include <vector>

namespace fedmc::cli {

// Aligned columns for a terminal.
class TextTable {
 public:
  struct Column {
    std::string title;
    bool left = false;
    size_t width = 0;  // at least
  };

  explicit TextTable(std::vector<Column> columns);

  void Add(std::vector<std::string> cells);

  // The lines added since the last call; the first call starts with the titles.
  std::string Take();

 private:
  std::vector<Column> columns_;
  std::vector<std::vector<std::string>> lines_;
};

}  // namespace fedmc::cli
