#include "node/validation/file_pair.h"

#include <algorithm>

#include "common/base/text.h"

namespace fedmc::node {

FilePair::FilePair(const Table& before, const Table& after)
    : before_(before),
      after_(after),
      counts_{{{before.data.entries()}, before.data.RowCounts(before.row_ids.size()), {}}},
      rows_(IdIndex(before.row_ids).FindAll(after.row_ids)),
      columns_(IdIndex(before.column_ids).FindAll(after.column_ids)) {
  for (size_t k = 0; k < before.data.columns(); ++k)
    counts_.back().push_back(before.data.Column(k).size());
  for (const auto& [side, lines] : {std::pair{Side::kRows, &rows_}, {Side::kColumns, &columns_}}) {
    for (uint32_t& line : *lines) {
      if (line != kUnknownId && CountOf(side, line) == 0) line = kUnknownId;
    }
  }
}

double FilePair::UsedLines(Side side) const {
  const std::vector<uint64_t>& counts = counts_[static_cast<size_t>(side)];
  return static_cast<double>(std::ssize(counts) - std::ranges::count(counts, 0));
}

bool FilePair::IsWeighty(Side side, uint32_t line) const {
  constexpr uint64_t kLongLine = 30;
  return line != kUnknownId && CountOf(side, line) >= kLongLine &&
         static_cast<double>(CountOf(side, line)) >=
             kWeightyShare * static_cast<double>(before_.data.entries());
}

std::string_view FilePair::Noun(Side side) const {
  return (side == Side::kRows) != before_.field_order.transposed ? "row" : "column";
}

std::string FilePair::NameOf(Side side, uint32_t line) const {
  if (side == Side::kNone) return "the file";
  return fmt::format("{} {}", Noun(side),
                     Quote((side == Side::kRows ? before_.row_ids : before_.column_ids)[line]));
}

}  // namespace fedmc::node
