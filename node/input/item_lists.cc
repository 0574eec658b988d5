#include "node/input/item_lists.h"

#include <algorithm>
#include <set>

#include <functional>
#include <span>
#include "common/base/limits.h"
#include "common/base/text.h"
#include "node/input/field_names.h"
#include "node/input/id_index.h"
#include "node/input/sample.h"

namespace fedmc::node {
namespace {

using ItemLines = std::vector<std::vector<std::string>>;

struct ListForm {
  Delimiter delimiter = kSpaces;
  char inner = 0;  // between the items of one field, if they share one
};

// With an `inner` mark, the field may be written as Python or JSON writes a list.
std::vector<std::string_view> ItemsIn(std::string_view field, char inner) {
  if (inner == 0) return field.empty() ? std::vector<std::string_view>() : std::vector{field};
  const bool bracketed = field.size() > 1 && ((field[0] == '[' && field.back() == ']') ||
                                              (field[0] == '{' && field.back() == '}'));
  if (bracketed) field = field.substr(1, field.size() - 2);
  std::vector<std::string_view> items;
  while (!field.empty()) {
    const size_t end = std::min(field.find(inner), field.size());
    std::string_view item = Trim(field.substr(0, end));
    if (bracketed && item.size() > 1 && item[0] == item.back() &&
        (item[0] == '"' || item[0] == '\''))
      item = item.substr(1, item.size() - 2);
    if (!item.empty()) items.push_back(item);
    field.remove_prefix(std::min(end + 1, field.size()));
  }
  return items;
}

// A comment, or a spreadsheet's note of the delimiter.
bool IsNoList(const std::vector<std::string_view>& fields) {
  return IsComment(fields[0], fields.size(), 0) || fields[0].starts_with("sep=");
}

// Empty fields are kept, but for those at the end.
ItemLines FirstLines(const std::string& head, Delimiter delimiter, char inner) {
  constexpr size_t kMostItems = 200'000;
  ItemLines lines;
  RecordReader records(head, nullptr, delimiter);
  for (size_t items = 0; lines.size() < kSampleRecords && items < kMostItems && records.Next();) {
    const std::vector<std::string_view>& fields = records.record().fields;
    if (IsNoList(fields)) continue;
    std::vector<std::string>& line = lines.emplace_back();
    for (const std::string_view field :
         std::span(fields).first(std::min(fields.size(), kMostItems))) {
      if (field.empty()) line.emplace_back();
      for (const std::string_view item : ItemsIn(field, line.empty() ? '\0' : inner))
        line.emplace_back(item);
    }
    while (line.size() > 1 && line.back().empty()) line.pop_back();
    items += line.size();
  }
  return lines;
}

// Many baskets have one item, so a mark need not be on most lines.
bool IsOnManyLines(const ItemLines& lines,
                   const std::function<bool(const std::vector<std::string>&)>& has_it) {
  return 5 * static_cast<size_t>(std::ranges::count_if(lines, has_it)) > lines.size();
}

ListForm FormOfLists(const std::string& head, const InputOptions& options) {
  ListForm form;
  ItemLines lines;
  for (const Delimiter& delimiter : kDelimiters) {
    if (!options.delimiter.empty() && options.delimiter != delimiter.name) continue;
    lines = FirstLines(head, form.delimiter = delimiter, 0);
    if (IsOnManyLines(lines, [](const auto& line) { return line.size() > 1; })) break;
  }
  if (options.layout == "baskets" ||
      std::ranges::any_of(lines, [](const auto& line) { return line.size() > 2; }))
    return form;
  for (const char inner : {'|', ';', ',', ' '}) {
    // Spaces may only be those of a name.
    const auto has_it = [inner](const std::vector<std::string>& line) {
      const std::vector<std::string_view> items = ItemsIn(line.back(), inner);
      return items.size() > 1 &&
             (inner != ' ' || std::ranges::all_of(items, [](std::string_view item) {
                return item.find_first_of("0123456789") != std::string_view::npos;
              }));
    };
    if (IsOnManyLines(lines, has_it)) return {form.delimiter, inner};
  }
  return form;
}

// A header's words are no items of later lines, and are labels, or numbered like "Item 1".
bool HasListHeader(const ItemLines& lines, const InputOptions& options) {
  if (!options.header.empty() || options.header_lines > 0 || lines.empty())
    return options.header == "yes" || options.header_lines > 0;
  const std::set<std::string> top(lines[0].begin(), lines[0].end());
  const auto shares_one = [&](const std::vector<std::string>& line) {
    return std::ranges::any_of(line, [&](const std::string& item) { return top.contains(item); });
  };
  const auto is_label = [](const std::string& word) {
    return IsCornerLabel(word) || Lowercase(word).starts_with("item") || word == "0";
  };
  return is_label(lines[0][0]) && std::none_of(lines.begin() + 1, lines.end(), shares_one);
}

}  // namespace

std::vector<std::vector<std::string>> SampleItemLists(const std::string& head,
                                                      const InputOptions& options) {
  const ListForm form = FormOfLists(head, options);
  ItemLines lines = FirstLines(head, form.delimiter, form.inner);
  if (!lines.empty() && HasListHeader(lines, options)) lines.erase(lines.begin());
  return lines;
}

StatusOr<EntryList> ReadItemLists(std::string head, TextSource* source,
                                  const InputOptions& options) {
  if (!options.fields.empty() || !options.id_fields.empty())
    return InputError("--layout {} takes each line whole; leave out --fields and --id-fields",
                      options.layout);
  std::set<size_t> ignored;
  for (const std::string& field : options.ignore) {
    const size_t position = ParseNumber<size_t>(field).value_or(0);
    if (position == 0)
      return InputError("with --layout {}, --ignore takes positions from 1", options.layout);
    ignored.insert(position - 1);
  }
  const ListForm form = FormOfLists(head, options);
  bool at_header = HasListHeader(FirstLines(head, form.delimiter, form.inner), options);
  const bool baskets = options.layout == "baskets";
  EntryList list;
  IdIndex rows;
  IdIndex columns;
  RecordReader records(std::move(head), source, form.delimiter, options.first_line);
  while (records.Next()) {
    const Record& record = records.record();
    if (IsNoList(record.fields)) continue;
    if (std::exchange(at_header, false)) {
      list.report.header_line = record.line;
      continue;
    }
    uint32_t column = baskets ? columns.Add(std::to_string(columns.size() + 1)) : kUnknownId;
    for (size_t field = 0; field < record.fields.size(); ++field) {
      if (ignored.contains(field)) continue;
      const bool is_owner = column == kUnknownId;
      for (std::string_view id : ItemsIn(record.fields[field], is_owner ? '\0' : form.inner)) {
        if (id.size() > kMaxIdBytes)
          return FieldError(record, field,
                            fmt::format("is an id over the limit of {} bytes", kMaxIdBytes));
        if (is_owner) {
          column =
              columns.Add(id.size() > 1 && id.ends_with(':') ? id.substr(0, id.size() - 1) : id);
        } else {
          list.Add({rows.Add(id), column, 1}, record.line);
        }
      }
      if (column == kUnknownId) return FieldError(record, field, "is empty where an id should be");
    }
    if (std::max(rows.size(), columns.size()) > kMaxIds || list.size() > kMaxEntries)
      return InputError("it is past the limit of {} ids or {} entries; split it between nodes",
                        kMaxIds, kMaxEntries);
  }
  RETURN_IF_ERROR(records.status());
  list.row_ids = std::move(rows).TakeIds();
  list.column_ids = std::move(columns).TakeIds();
  list.field_order.positions = {1, 0};
  list.field_order.numbered = baskets;
  list.report.layout = options.layout;
  list.report.delimiter = form.delimiter.name;
  return list;
}

}  // namespace fedmc::node
