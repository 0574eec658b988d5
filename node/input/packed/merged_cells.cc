#include "node/input/packed/merged_cells.h"

#include <algorithm>

#include "common/base/limits.h"
#include "common/base/text.h"

namespace fedmc::node {
namespace {

size_t RowOf(std::string_view reference) {
  const size_t digits = std::min(reference.find_first_of("0123456789"), reference.size());
  return ParseNumber<size_t>(reference.substr(digits)).value_or(0);
}

}  // namespace

size_t ColumnOf(std::string_view reference) {
  constexpr size_t kMostLetters = 4;
  size_t column = 0;
  for (const char letter : reference.substr(0, kMostLetters)) {
    if (letter < 'A' || letter > 'Z') break;
    column = 26 * column + (letter - 'A' + 1);
  }
  return column;
}

void MergedCells::Add(std::string_view range) {
  const size_t colon = range.find(':');
  if (colon == std::string_view::npos) return;
  const std::string_view first = range.substr(0, colon);
  const std::string_view last = range.substr(colon + 1);
  if (RowOf(first) > 0 && ColumnOf(first) > 0 && RowOf(last) >= RowOf(first) &&
      ColumnOf(last) >= ColumnOf(first))
    waiting_.insert({{RowOf(first), ColumnOf(first)}, {RowOf(last), ColumnOf(last)}});
}

void MergedCells::Spread(size_t row, size_t last_column, RowCells& cells) {
  std::erase_if(open_, [row](const auto& range) { return range.second.last_row < row; });
  if (cells.empty()) return;
  for (; !waiting_.empty() && waiting_.begin()->first.first <= row;
       waiting_.erase(waiting_.begin())) {
    auto& [start, range] = *waiting_.begin();
    const auto cell = cells.find(start.second);
    if (start.first < row || cell == cells.end()) continue;
    range.text = cell->second;
    if (cells.size() == 1) range.last_column = start.second;
    open_[start.second] = std::move(range);
  }
  size_t column = 0;
  for (const auto& [first, range] : open_) {
    for (column = std::max(column, first); column <= std::min(range.last_column, last_column);
         ++column)
      cells.try_emplace(column,
                        range.text.substr(0, column == first ? range.text.size() : kMaxIdBytes));
  }
}

}  // namespace fedmc::node
