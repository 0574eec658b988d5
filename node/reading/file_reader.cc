#include "node/reading/file_reader.h"

#include <algorithm>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "node/input/id_index.h"
#include "node/input/matrix_market.h"
#include "node/input/unpack.h"

namespace fedmc::node {
namespace {

// Reads enough lines to judge the file's form by. Returns whether more may follow.
StatusOr<bool> ReadHead(TextSource& source, size_t skipped, std::string& head) {
  constexpr size_t kEnoughLineEnds = 64;
  constexpr int kFewestStretches = 8;
  size_t line_ends = 0;
  for (int stretches = 0;
       stretches < kFewestStretches ||
       (line_ends < kEnoughLineEnds + 2 * skipped && head.size() <= kMaxLineBytes);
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

// Parties may number a station or a country differently, but they label it alike.
void UseLabels(const Variable& variable, Ids& ids) {
  Ids labels;
  for (const std::string& id : ids) {
    const auto code = std::ranges::find(variable.codes, ParseNumber<double>(id).value_or(NAN));
    const std::string* label =
        code != variable.codes.end() ? &variable.levels[code - variable.codes.begin()] : nullptr;
    labels.push_back(label != nullptr && !label->empty() && IsValidUtf8(*label) ? *label : id);
  }
  if (IdIndex(labels).size() == ids.size()) ids = std::move(labels);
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

}  // namespace

StatusOr<Attempt> FileReader::Read(InputOptions options) {
  std::error_code ignored;
  is_regular_ = path_ != "-" && std::filesystem::is_regular_file(path_, ignored);
  std::unique_ptr<TextSource> source;
  std::string head = head_;
  if (is_regular_ || !has_lines_) {
    opened_ = {};
    ASSIGN_OR_RETURN(source, OpenText(path_, options, opened_));
    ASSIGN_OR_RETURN(const bool more, ReadHead(*source, options.skip, head));
    encoding_ = source->encoding();
    head_is_whole_ = !more;
    has_lines_ = options.layout != "mtx" && !HasMatrixMarketBanner(head);
    if (!is_regular_) head_ = head;
  }
  options = Suited(std::move(options));
  ASSIGN_OR_RETURN(
      EntryList list,
      ReadEntryList(std::move(head), head_is_whole_ ? nullptr : source.get(), options, hints_));
  RETURN_IF_ERROR(Polish(list, options));
  return AttemptOf(std::move(list), options, hints_);
}

Status FileReader::Polish(EntryList& list, const InputOptions& options) const {
  ASSIGN_OR_RETURN(const bool code_page, SettleEncoding({&list.row_ids, &list.column_ids,
                                                         &list.sheet.names, &list.sheet.texts}));
  ReadReport& report = list.report;
  report.encoding = code_page ? "Windows-1252" : encoding_.empty() ? "UTF-8" : encoding_;
  if (code_page)
    report.warnings.emplace_back("not UTF-8, so read as Windows-1252; --encoding names another");
  report.compression = opened_.compression;
  report.format = opened_.format;
  report.declared = opened_.declared;
  report.warnings.insert(report.warnings.begin(), opened_.warnings.begin(), opened_.warnings.end());
  list.field_order.dates = options.dates;
  const std::vector<std::string>& names = list.field_order.names;
  for (const Variable& variable : opened_.declared) {
    if (names.size() >= 2 && variable.name == names[0]) UseLabels(variable, list.row_ids);
    if (names.size() >= 2 && variable.name == names[1]) UseLabels(variable, list.column_ids);
  }
  CompleteSheet(list);
  Orient(options, hints_.training, known_, list);
  return OkStatus();
}

Status FileReader::Named(const Status& error) const {
  const std::string name = NameOfInput(path_);
  if (IsFileError(error) || Message(error).starts_with(name + " ")) return error;
  // A header that was made from another format is no line of the file.
  constexpr std::string_view kNoLine = "line 0: ";
  return WithContext(Message(error).starts_with(kNoLine)
                         ? InputError("{}", Message(error).substr(kNoLine.size()))
                         : error,
                     name);
}

bool FileReader::HasOtherReadings(const Status& outcome) const {
  return has_lines_ &&
         (outcome.ok() || (Named(outcome) != outcome && !HasReason(outcome, Reason::kEmptyFile)));
}

InputOptions FileReader::Suited(InputOptions options) const {
  if (opened_.format.empty()) return options;
  options.delimiter = "comma";
  options.stored_numbers = true;
  if (opened_.format == "xlsx") return options;
  options.decimal = "point";
  options.header_lines = 1;
  options.first_line = 0;
  return options;
}

std::string FileReader::Excerpt(const InputOptions& options, const WantedLines& wanted) {
  if (!is_regular_) return head_is_whole_ ? head_ : head_.substr(0, head_.find_last_of("\r\n") + 1);
  ReadReport unheard;
  const auto source = OpenText(path_, options, unheard);
  return source.ok() ? TakeExcerpt(**source, wanted, Suited(options).first_line).value_or("") : "";
}

}  // namespace fedmc::node
