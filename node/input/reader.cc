#include "node/input/reader.h"

#include <algorithm>

#include "common/base/limits.h"
#include "common/base/log.h"
#include "common/base/text.h"
#include "node/input/delimited.h"
#include "node/input/matrix_market.h"
#include "node/input/odd_ids.h"
#include "node/input/unpack.h"

namespace fedmc::node {
namespace {

// Reads enough lines to judge the file's form by. Returns whether more may follow.
StatusOr<bool> ReadHead(TextSource& source, std::string& head) {
  constexpr size_t kEnoughLineEnds = 64;
  constexpr int kFewestStretches = 8;
  size_t line_ends = 0;
  for (int stretches = 0; stretches < kFewestStretches ||
                          (line_ends < kEnoughLineEnds && head.size() <= kMaxLineBytes);
       ++stretches) {
    const size_t known = head.size();
    ASSIGN_OR_RETURN(const bool more, source.ReadMore(head));
    if (!more) return false;
    line_ends += std::count_if(head.data() + known, head.data() + head.size(),
                               [](char c) { return c == '\n' || c == '\r'; });
  }
  if (line_ends > 0) return true;
  return InputError("line 1 is over the limit of {} MiB", kMaxLineBytes >> 20U);
}

StatusOr<EntryList> ReadText(TextSource& source, const InputOptions& options,
                             const LayoutHints& hints) {
  std::string head;
  ASSIGN_OR_RETURN(const bool more, ReadHead(source, head));
  TextSource* rest = more ? &source : nullptr;
  const bool matrix_market = options.layout == "mtx" || HasMatrixMarketBanner(head);
  ASSIGN_OR_RETURN(EntryList list, matrix_market
                                       ? ReadMatrixMarket(std::move(head), rest, options)
                                       : ReadDelimited(std::move(head), rest, options, hints));
  ASSIGN_OR_RETURN(const bool code_page, SettleEncoding({&list.row_ids, &list.column_ids,
                                                         &list.sheet.names, &list.sheet.texts}));
  list.report.encoding = code_page                   ? "Windows-1252"
                         : source.encoding().empty() ? "UTF-8"
                                                     : source.encoding();
  if (code_page) {
    list.report.warnings.emplace_back(
        "not UTF-8, so read as Windows-1252; --encoding names another");
  }
  if (list.size() == 0) return InputError("it holds no entries");
  return list;
}

// Until now the ids could still change their spelling.
void CompleteSheet(EntryList& list) {
  Sheet& sheet = list.sheet;
  if (sheet.empty()) return;
  sheet.line_ids = list.row_ids;
  for (size_t field = 0, column = 0; field < sheet.roles.size(); ++field) {
    if (sheet.roles[field] == Sheet::kValue) sheet.names[field] = list.column_ids[column++];
  }
}

void Orient(const InputOptions& options, const FieldOrder& training, const KnownIds& known,
            EntryList& list) {
  bool transposed = options.transpose || training.transposed;
  if (training.transposed && known)
    transposed = known(list.column_ids, list.row_ids) >= known(list.row_ids, list.column_ids);
  if (transposed) list.SwapRowsAndColumns();
  list.field_order.transposed = transposed;
  if (known && transposed != training.transposed)
    list.sheet = {};  // it is no guide to the model's table
}

StatusOr<EntryList> ReadEntries(const Path& path, InputOptions options, const LayoutHints& hints,
                                const KnownIds& known) {
  ReadReport opened;
  ASSIGN_OR_RETURN(const auto source, OpenText(path, options, opened));
  if (opened.compression == "xlsx") options.delimiter = "comma";
  StatusOr<EntryList> list = ReadText(*source, options, hints);
  const std::string name = NameOfInput(path);
  if (!list.ok()) {
    // It may have been the wrong sheet.
    for (const std::string& warning : opened.warnings) Warn("{}: {}", name, warning);
    return IsFileError(list.status()) || Message(list.status()).starts_with(name + " ")
               ? list.status()
               : WithContext(list.status(), name);
  }
  list->report.compression = opened.compression;
  list->report.warnings.insert(list->report.warnings.begin(), opened.warnings.begin(),
                               opened.warnings.end());
  list->field_order.dates = options.dates;
  CompleteSheet(*list);
  Orient(options, hints.training, known, *list);
  return list;
}

void LogWarnings(const Path& path, const ReadReport& report) {
  for (const std::string& warning : report.warnings)
    Warn("{}: {}", NameOfInput(path).string(), warning);
}

}  // namespace

StatusOr<Table> ReadTable(const Path& path, const InputOptions& options, const FieldOrder& training,
                          ReadReport* report, const KnownIds& known) {
  if (IsArchive(path)) {
    if (report != nullptr) report->layout = kEntriesFormat.name;
    return LoadTable(path);
  }
  ASSIGN_OR_RETURN(EntryList list,
                   ReadEntries(path, options, {training, /*queries=*/false}, known));
  ASSIGN_OR_RETURN(Table table, FinishTable(list, NameOfInput(path), options));
  if (report != nullptr) *report = list.report;
  return table;
}

StatusOr<Table> FinishTable(EntryList& list, const std::string& name, const InputOptions& options) {
  StatusOr<Table> table = BuildTable(list, options);
  if (!table.ok()) return WithContext(table.status(), name);
  WarnOfOddIds(*table, list.report);
  LogWarnings(name, list.report);
  return table;
}

StatusOr<EntryList> ReadQueries(const Path& path, const InputOptions& options,
                                const FieldOrder& training, const KnownIds& known) {
  ASSIGN_OR_RETURN(EntryList list, ReadEntries(path, options, {training, /*queries=*/true}, known));
  LogWarnings(path, list.report);
  return list;
}

}  // namespace fedmc::node
