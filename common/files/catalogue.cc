#include "common/files/catalogue.h"

#include <algorithm>

#include "absl/container/flat_hash_set.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/files/text_source.h"

namespace fedmc {
namespace {

// Removes one line from `text`, or several if they are inside quotes.
StatusOr<std::string> TakeId(std::string_view& text) {
  std::string id;
  if (text.starts_with('"')) {
    while (text.starts_with('"')) {
      const size_t close = text.find('"', 1);
      if (close == std::string_view::npos)
        return InputError("{} has no closing quote", Quote(text));
      id += text.substr(1, close - 1);
      text.remove_prefix(close + 1);
      if (text.starts_with('"')) id += '"';
    }
  }
  const size_t end = std::min(text.find_first_of("\r\n"), text.size());
  id += Trim(text.substr(0, end));
  text.remove_prefix(std::min(end + 1, text.size()));
  return id;
}

// Whether the last line is three fields or more, of which the last is a number.
bool LooksLikeEntries(std::string_view text) {
  constexpr std::string_view kDelimiters = ",;\t";
  text = text.substr(0, text.find_last_not_of("\r\n") + 1);
  const std::string_view line = text.substr(text.find_last_of("\r\n") + 1);
  return std::any_of(kDelimiters.begin(), kDelimiters.end(), [&](char delimiter) {
    const std::vector<std::string> fields = SplitList(line, delimiter);
    return fields.size() >= 3 && ParseNumber<double>(fields.back());
  });
}

StatusOr<Ids> ParseIds(std::string_view text) {
  if (LooksLikeEntries(text)) {
    return InputError(
        "it looks like a file of entries; `fedmc check FILE --list-rows` prints the row ids of "
        "one. Put ids that hold delimiters in double quotes");
  }
  Ids ids;

  while (!text.empty()) {
    ASSIGN_OR_RETURN(std::string id, TakeId(text));
    if (id.empty()) continue;
    if (id.size() > kMaxIdBytes) {
      return InputError("the id {} is over the limit of {} bytes", Quote(id), kMaxIdBytes);
    }
    if (ids.size() == kMaxIds) return InputError("it lists over the limit of {} rows", kMaxIds);
    ids.push_back(std::move(id));
  }
  RETURN_IF_ERROR(SettleEncoding({&ids}).status());
  return ids;
}

StatusOr<Ids> ParseCatalogue(std::string_view text) {
  ASSIGN_OR_RETURN(Ids ids, ParseIds(text));
  if (ids.empty()) return InputError("it lists no row ids; put one on each line");
  absl::flat_hash_set<std::string_view> seen;
  for (const std::string& id : ids) {
    if (!seen.insert(id).second) return InputError("the id {} is listed twice", Quote(id));
  }
  return ids;
}

StatusOr<std::string> ReadWholeText(const Path& path) {
  ASSIGN_OR_RETURN(const auto source, TextSource::Open(path, ""));
  std::string text;
  for (bool more = true; more;) {
    ASSIGN_OR_RETURN(more, source->ReadMore(text));
  }
  return text;
}

}  // namespace

Ids NumberedIds(size_t count) {
  Ids ids(count);
  for (size_t i = 0; i < count; ++i) ids[i] = std::to_string(i + 1);
  return ids;
}

bool IsRowCount(std::string_view rows) {
  return !rows.empty() && rows.find_first_not_of("0123456789") == std::string_view::npos;
}

StatusOr<Ids> LoadCatalogue(const std::string& rows) {
  if (IsRowCount(rows)) {
    const size_t count = ParseNumber<size_t>(rows).value_or(0);
    if (count < 1 || count > kMaxIds) {
      return InputError("rows is {}; a count must be from 1 to {}", rows, kMaxIds);
    }
    return NumberedIds(count);
  }
  ASSIGN_OR_RETURN(const std::string text, ReadWholeText(rows));
  StatusOr<Ids> ids = ParseCatalogue(text);
  if (!ids.ok()) return WithContext(ids.status(), "the row catalogue " + rows);
  return ids;
}

StatusOr<Ids> LoadIdList(const Path& path) {
  ASSIGN_OR_RETURN(const std::string text, ReadWholeText(path));
  StatusOr<Ids> ids = ParseIds(text);
  return ids.ok() ? ids : WithContext(ids.status(), path.string());
}

std::string CatalogueText(const Ids& ids) {
  std::string text;
  for (const std::string& id : ids) text.append(CsvField(id)).append("\n");
  return text;
}

std::string CsvField(std::string_view text) {
  if (text.find_first_of("\",;\t\r\n") == std::string_view::npos && Trim(text) == text) {
    return std::string(text);
  }
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

}  // namespace fedmc
