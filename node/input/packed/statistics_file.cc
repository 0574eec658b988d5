#include "node/input/packed/statistics_file.h"

#include <readstat.h>
#include <algorithm>
#include <cstring>
#include <map>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/files/text_source.h"
#include "node/input/packed/statistics_dates.h"

namespace fedmc::node {
namespace {

using Parser = readstat_error_t (*)(readstat_parser_t*, const char*, void*);

struct StatisticsFormat {
  Package package;
  std::string_view name;
  Parser parse;
};

std::optional<StatisticsFormat> StatisticsFormatOf(std::string_view start) {
  using namespace std::string_view_literals;
  if (start.starts_with("$FL2@(#)") || start.starts_with("$FL3@(#)"))
    return {{Package::kSpss, "an SPSS file", readstat_parse_sav}};
  if (start.substr(0, 200).find("ASCII SPSS PORT FILE") != std::string_view::npos)
    return {{Package::kSpss, "a portable SPSS file", readstat_parse_por}};
  // Before Stata 13: the format's number, the byte order, and then 1 and 0.
  const bool old_stata = start.size() > 10 && start[0] >= 104 && start[0] <= 115 &&
                         (start[1] == 1 || start[1] == 2) && start[2] == 1;
  if (old_stata || start.starts_with("<stata_dta>"))
    return {{Package::kStata, "a Stata file", readstat_parse_dta}};
  if (start.starts_with("\0\0\0\0\0\0\0\0\0\0\0\0\xC2\xEA\x81\x60"sv))
    return {{Package::kSas, "a SAS file", readstat_parse_sas7bdat}};
  if (start.starts_with("HEADER RECORD*******LIB"))
    return {{Package::kSas, "a SAS transport file", readstat_parse_xport}};
  return std::nullopt;
}

// Lets ReadStat read bytes in memory, which may have come through a pipe or an archive.
struct HeldFile {
  std::string_view bytes;
  size_t place = 0;

  void Serve(readstat_parser_t* parser) {
    readstat_set_open_handler(parser, [](const char* /*path*/, void* /*self*/) { return 0; });
    readstat_set_close_handler(parser, [](void* /*self*/) { return 0; });
    readstat_set_update_handler(
        parser, [](long, readstat_progress_handler, void*, void*) { return READSTAT_OK; });
    readstat_set_seek_handler(parser, Seek);
    readstat_set_read_handler(parser, Read);
    readstat_set_io_ctx(parser, this);
  }

  static readstat_off_t Seek(readstat_off_t offset, readstat_io_flags_t whence, void* self) {
    HeldFile& file = *static_cast<HeldFile*>(self);
    const auto size = static_cast<readstat_off_t>(file.bytes.size());
    const readstat_off_t from = whence == READSTAT_SEEK_END ? size
                                : whence == READSTAT_SEEK_CUR
                                    ? static_cast<readstat_off_t>(file.place)
                                    : 0;
    if (offset < -from || offset > size - from) return -1;
    file.place = from + offset;
    return from + offset;
  }

  static ssize_t Read(void* buffer, size_t size, void* self) {
    HeldFile& file = *static_cast<HeldFile*>(self);
    const size_t got =
        size == 0 ? 0 : file.bytes.copy(static_cast<char*>(buffer), size, file.place);
    file.place += got;
    return static_cast<ssize_t>(got);
  }
};

std::string TextOrEmpty(const char* text) { return text != nullptr ? AsUtf8(Trim(text)) : ""; }

class CaseWriter {
 public:
  explicit CaseWriter(Package package) : package_(package) {}

  readstat_error_t Parse(Parser parse, std::string_view bytes, const std::string& encoding) {
    const std::unique_ptr<readstat_parser_t, void (*)(readstat_parser_t*)> parser(
        readstat_parser_init(), readstat_parser_free);
    HeldFile file{bytes};
    file.Serve(parser.get());
    if (!encoding.empty()) readstat_set_file_character_encoding(parser.get(), encoding.c_str());
    readstat_set_variable_handler(parser.get(), OnVariable);
    readstat_set_value_handler(parser.get(), OnValue);
    readstat_set_value_label_handler(parser.get(), OnLabel);
    return parse(parser.get(), "", this);
  }

  bool IsFull() const { return text_.size() > kMaxHeldBytes; }

  StatisticsFile Finish(std::vector<std::string> warnings) && {
    StatisticsFile file{"", {}, std::move(warnings)};
    std::vector<std::string> names;
    for (Field& field : fields_) {
      Variable& variable = field.variable;
      names.push_back(CsvField(variable.name));
      for (const auto& [code, label] : label_sets_[field.label_set]) {
        if (std::ranges::count(variable.missing, code) > 0) continue;
        variable.codes.push_back(code);
        variable.levels.push_back(label);
      }
      if (!variable.label.empty() || !variable.levels.empty())
        file.variables.push_back(std::move(variable));
    }
    file.text = std::move(text_.insert(0, Join(names, ",")).append("\n"));
    if (declared_missing_ > 0)
      file.warnings.push_back(
          fmt::format("{} read as missing, as the file declares their codes to be",
                      Count(declared_missing_, "value")));
    return file;
  }

 private:
  struct Field {
    Variable variable;
    std::string label_set;
    std::optional<StoredDates> dates;
  };

  static int OnVariable(int /*index*/, readstat_variable_t* variable, const char* label_set,
                        void* self) {
    CaseWriter& writer = *static_cast<CaseWriter*>(self);
    writer.fields_.push_back(
        {{.name = TextOrEmpty(readstat_variable_get_name(variable)),
          .label = TextOrEmpty(readstat_variable_get_label(variable))},
         TextOrEmpty(label_set),
         StoredDates::Of(writer.package_, TextOrEmpty(readstat_variable_get_format(variable)))});
    return READSTAT_HANDLER_OK;
  }

  static int OnLabel(const char* label_set, readstat_value_t value, const char* label, void* self) {
    if (readstat_value_type_class(value) == READSTAT_TYPE_CLASS_NUMERIC &&
        std::isfinite(readstat_double_value(value)) && !TextOrEmpty(label_set).empty())
      static_cast<CaseWriter*>(self)
          ->label_sets_[TextOrEmpty(label_set)][readstat_double_value(value)] = TextOrEmpty(label);
    return READSTAT_HANDLER_OK;
  }

  static int OnValue(int /*line*/, readstat_variable_t* variable, readstat_value_t value,
                     void* self) {
    CaseWriter& writer = *static_cast<CaseWriter*>(self);
    const auto place = static_cast<size_t>(readstat_variable_get_index(variable));
    if (place >= writer.fields_.size() || writer.IsFull()) return READSTAT_HANDLER_ABORT;
    writer.text_ += place == 0 ? '\n' : ',';
    writer.text_ += writer.Show(writer.fields_[place], variable, value);
    return READSTAT_HANDLER_OK;
  }

  std::string Show(Field& field, readstat_variable_t* variable, readstat_value_t value) {
    if (readstat_value_type_class(value) == READSTAT_TYPE_CLASS_STRING) {
      std::string text = TextOrEmpty(readstat_string_value(value));
      std::ranges::replace_if(
          text, [](char c) { return c == '\n' || c == '\r'; }, ' ');
      return text.empty() ? text : CsvField(text);
    }
    const double number = readstat_double_value(value);
    if (readstat_value_is_missing(value, variable) != 0 || !std::isfinite(number)) {
      if (readstat_value_is_tagged_missing(value) != 0 || std::isfinite(number))
        ++declared_missing_;
      constexpr size_t kMostCodes = 32;
      std::vector<double>& codes = field.variable.missing;
      if (std::isfinite(number) && codes.size() < kMostCodes &&
          std::ranges::count(codes, number) == 0)
        codes.push_back(number);
      return "";
    }
    if (field.dates) return field.dates->Show(number);
    // A transport file's floating point has no exact zero after conversion.
    if (package_ == Package::kSas && std::abs(number) < 1e-78) return "0";
    return readstat_value_type(value) == READSTAT_TYPE_FLOAT
               ? fmt::format("{}", readstat_float_value(value))
               : fmt::format("{}", number);
  }

  Package package_;
  std::vector<Field> fields_;
  std::map<std::string, std::map<double, std::string>> label_sets_;
  std::string text_;
  uint64_t declared_missing_ = 0;
};

}  // namespace

std::string_view PackageOf(std::string_view start) {
  const std::optional<StatisticsFormat> format = StatisticsFormatOf(start);
  if (!format) return "";
  return format->package == Package::kSpss    ? "spss"
         : format->package == Package::kStata ? "stata"
                                              : "sas";
}

StatusOr<StatisticsFile> ReadStatisticsFile(std::string_view bytes, const Path& path,
                                            const std::string& encoding) {
  const StatisticsFormat format = StatisticsFormatOf(bytes).value();
  CaseWriter writer(format.package);
  readstat_error_t outcome = writer.Parse(format.parse, bytes, encoding);
  // Old files do not say how their text is encoded, and ReadStat then takes it for ASCII.
  if (outcome == READSTAT_ERROR_CONVERT_BAD_STRING && encoding.empty()) {
    writer = CaseWriter(format.package);
    outcome = writer.Parse(format.parse, bytes, "ISO-8859-1");
  }
  if (writer.IsFull())
    return InputError("{} is {} with over the limit of {} GiB of text; save it as CSV",
                      path.string(), format.name, kMaxHeldBytes >> 30U);
  if (outcome != READSTAT_OK)
    return InputError("{} is {} that cannot be read: {}", path.string(), format.name,
                      Lowercase(readstat_error_message(outcome)));
  std::vector<std::string> warnings;
  for (const Path& catalog :
       {Path(path).replace_extension(".sas7bcat"), path.parent_path() / "formats.sas7bcat"}) {
    if (format.package != Package::kSas || !Exists(catalog)) continue;
    const StatusOr<std::string> labels = ReadFile(catalog);
    if (!labels.ok() || writer.Parse(readstat_parse_sas7bcat, *labels, encoding) != READSTAT_OK)
      warnings.push_back(fmt::format("the labels in {} cannot be read", catalog.string()));
    break;
  }
  return std::move(writer).Finish(std::move(warnings));
}

}  // namespace fedmc::node
