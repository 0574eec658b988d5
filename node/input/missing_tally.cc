#include "node/input/missing_tally.h"

#include <algorithm>
#include <array>

#include <cmath>
#include <map>
#include "common/base/text.h"
#include "common/files/text_source.h"
#include "node/input/values.h"

namespace fedmc::node {

void MissingTally::Sightings::Add(std::string_view cell, uint64_t line) {
  if (count++ == 0) first = fmt::format("{} on line {}", Quote(AsUtf8(cell)), line);
}

void MissingTally::Add(std::string_view cell, uint32_t column, uint64_t line) {
  if (count_++ == 0) first_line_ = line;
  if (cell.empty() || cell == "NA") return;
  if (IsErrorCell(cell)) errors_.Add(cell, line);
  if (IsGapWord(cell)) gap_words_.Add(cell, line);
  if (const auto code = ParseNumber<double>(cell); code && std::isfinite(*code))
    codes_.emplace(column, *code);
}

void MissingTally::AddTo(EntryList& list, bool is_table) const {
  std::vector<std::string>& warnings = list.report.warnings;
  list.report.missing = count_;
  for (const auto& [seen, noun] :
       {std::pair(&errors_, "spreadsheet error"), std::pair(&gap_words_, "word")}) {
    if (seen->count > 0)
      warnings.push_back(
          fmt::format("{} read as missing, first {}", Count(seen->count, noun), seen->first));
  }
  if (count_ > 0 && !is_table)
    warnings.push_back(fmt::format("{} with a missing value, first on line {}",
                                   Count(count_, "line"), first_line_));
  if (!codes_.empty()) WarnOfErasedValues(list);
}

// A code lies outside its variable's values. With several on either side, it is one of them.
void MissingTally::WarnOfErasedValues(EntryList& list) const {
  constexpr size_t kSeveral = 3;
  constexpr uint64_t kMostInspected = 100'000;
  std::map<std::pair<uint32_t, double>, std::array<std::set<double>, 2>> sides;
  for (uint64_t i = 0; i < std::min(list.size(), kMostInspected); ++i) {
    const Entry& entry = list[i];
    for (auto code = codes_.lower_bound({entry.column, -INFINITY});
         code != codes_.end() && code->first == entry.column; ++code) {
      auto& [below, above] = sides[*code];
      std::set<double>& side = entry.value < code->second ? below : above;
      if (side.size() < kSeveral) side.insert(entry.value);
    }
  }
  std::vector<std::string> erased;
  for (const auto& [code, seen] : sides) {
    if (seen[0].size() == kSeveral && seen[1].size() == kSeveral)
      erased.push_back(
          fmt::format("{} in {}", code.second, Quote(AsUtf8(list.column_ids[code.first]))));
  }
  if (erased.empty()) return;
  list.report.warnings.push_back(
      fmt::format("--missing also erases {}, where it is an ordinary value; --types auto and "
                  "--codebook give each variable its own codes",
                  JoinFirst(erased)));
}

}  // namespace fedmc::node
