#include "node/input/odd_ids.h"

#include <algorithm>
#include <array>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/ascii.h"
#include "absl/strings/str_split.h"
#include "common/base/text.h"
#include "node/input/field_names.h"
#include "node/input/lookalike_ids.h"

namespace fedmc::node {
namespace {

void WarnOfEmptyColumns(const Table& table, ReadReport& report) {
  const std::vector<uint32_t> empty = table.data.EmptyColumns();
  if (empty.empty()) return;
  report.warnings.push_back(
      fmt::format("{} with no entries kept in place, first {}",
                  Count(empty.size(), table.field_order.transposed ? "line" : "column"),
                  Quote(table.column_ids[empty[0]])));
}

// A spreadsheet's totals are well-formed entries, but would distort the fit.
void WarnOfTotals(const Table& table, ReadReport& report) {
  if (table.field_order.valueless()) return;
  constexpr std::array kNames{"total", "totals", "grand total", "sum", "mean", "average", "all"};
  const bool transposed = table.field_order.transposed;
  for (const auto& [ids, kind] : {std::pair{&table.row_ids, transposed ? "column" : "row"},
                                  {&table.column_ids, transposed ? "row" : "column"}}) {
    if (std::count(kNames.begin(), kNames.end(), Lowercase(ids->back())) == 0) continue;
    report.warnings.push_back(
        fmt::format("the last {}, {}, is read as data; remove it if it sums up the others", kind,
                    Quote(ids->back())));
  }
}

// All who have no account may share one id, and would be fitted as one customer who buys
// everything.
void WarnOfGuests(const Ids& ids, ReadReport& report) {
  using namespace std::string_view_literals;
  for (const std::string_view word :
       {"guest"sv, "Guest"sv, "GUEST"sv, "anonymous"sv, "Anonymous"sv, "NULL"sv, "nan"sv}) {
    if (std::ranges::find(ids, word) == ids.end()) continue;
    return report.warnings.push_back(fmt::format(
        "the column {} is read as one customer; if it stands for guests, leave their id empty",
        Quote(word)));
  }
}

// "3|17|20" beside "3" and "17" lists several items, and would be fitted as one more.
void WarnOfBaskets(const Ids& ids, ReadReport& report) {
  for (const char gap : {'|', ';', ',', ' '}) {
    const auto is_list = [gap](const std::string& id) { return id.find(gap) != std::string::npos; };
    const auto lists = static_cast<size_t>(std::ranges::count_if(ids, is_list));
    if (2 * lists <= ids.size()) continue;
    absl::flat_hash_set<absl::string_view> parts;
    for (const std::string& id : ids) {
      if (!is_list(id)) continue;
      for (const absl::string_view part : absl::StrSplit(id, gap))
        parts.insert(absl::StripAsciiWhitespace(part));
    }
    // A basket's items are also bought alone, which the words of titles and names seldom are.
    const auto alone = static_cast<size_t>(
        std::ranges::count_if(ids, [&](const std::string& id) { return parts.contains(id); }));
    if (3 * alone < parts.size()) continue;
    return report.warnings.push_back(
        fmt::format("{} look like lists of other ids, first {}, and each is read as ONE id; "
                    "--layout lists reads a user and its items",
                    Count(lists, "id"), Quote(*std::ranges::find_if(ids, is_list))));
  }
}

}  // namespace

void WarnOfOddIds(const Table& table, ReadReport& report) {
  WarnOfEmptyColumns(table, report);
  WarnOfTotals(table, report);
  for (const Ids* ids : {&table.row_ids, &table.column_ids}) {
    if (const std::optional<std::string> alike = DescribeLookalikes(*ids))
      report.warnings.push_back(*alike);
  }
  const std::vector<std::string>& names = table.field_order.names;
  if (table.field_order.valueless() || (names.size() == 3 && IsCountLabel(names[2])))
    WarnOfGuests(table.column_ids, report);
  if (!table.field_order.valueless()) return;
  WarnOfBaskets(table.row_ids, report);
  WarnOfBaskets(table.column_ids, report);
}

}  // namespace fedmc::node
