#include "cli/output/text_table.h"

#include <fmt/core.h>

#include <algorithm>

#include "common/base/text.h"

namespace fedmc::cli {

TextTable::TextTable(std::vector<Column> columns) : columns_(std::move(columns)) {
  std::vector<std::string> titles;
  for (const Column& column : columns_) titles.push_back(column.title);
  Add(titles);
}

void TextTable::Add(std::vector<std::string> cells) {
  for (size_t i = 0; i < cells.size(); ++i) {
    cells[i] = Printable(cells[i]);
    columns_[i].width = std::max(columns_[i].width, cells[i].size());
  }
  lines_.push_back(std::move(cells));
}

std::string TextTable::Take() {
  std::string text;
  for (const std::vector<std::string>& cells : lines_) {
    for (size_t i = 0; i < cells.size(); ++i) {
      text += columns_[i].left ? fmt::format("{:<{}}  ", cells[i], columns_[i].width)
                               : fmt::format("{:>{}}  ", cells[i], columns_[i].width);
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += '\n';
  }
  lines_.clear();
  return text;
}

}  // namespace fedmc::cli
