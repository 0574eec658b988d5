#include "node/input/values.h"

#include <fast_float/fast_float.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "absl/strings/str_replace.h"
#include "common/base/text.h"
#include "common/files/text_source.h"
#include "node/input/cell_units.h"

namespace fedmc::node {
namespace {

constexpr std::array<std::string_view, 22> kMissingWords{
    "",     "na",  "n/a",     "n.a.", "nan", "-nan", "+nan", "#n/a", "#n/a n/a", "#na", "<na>",
    "null", "nil", "missing", "none", "\\n", "?",    "-",    "--",   "---",      ".",   "\u2014"};

// A number as it was written, before its marks are understood.
struct Spelling {
  std::string text;  // ASCII, with '_' for a space or apostrophe between groups of digits
  char decimal = 0;  // the mark that this spelling proves to be the decimal one
  bool groups = false;
  char doubtful = 0;  // its only mark, if that could be either, as in "1,234"
};

char OtherMark(char mark) { return mark == '.' ? ',' : '.'; }

bool IsGrouped(std::string_view digits, char mark) {
  if (digits.starts_with('-')) digits.remove_prefix(1);
  const size_t first = digits.find(mark);
  if (first == 0 || first > 3 || digits[0] == '0' || (digits.size() - first) % 4 != 0) return false;
  for (size_t i = 0; i < digits.size(); ++i) {
    const bool at_mark = i >= first && (i - first) % 4 == 0;
    if (at_mark ? digits[i] != mark : digits[i] < '0' || digits[i] > '9') return false;
  }
  return true;
}

Spelling Spell(std::string_view field) {
  std::string text = absl::StrReplaceAll(
      AsUtf8(field),
      {{"\u00a0", " "}, {"\u202f", " "}, {"\u2009", " "}, {"\u2212", "-"}, {"\u2019", "'"}});
  text = absl::StrReplaceAll(std::string(Trim(text)),
                             {{" ", "_"}, {"'", "_"}, {"D+", "e+"}, {"D-", "e-"}});
  if (text.starts_with('+') && !text.starts_with("+-")) text.erase(0, 1);
  // Accounts write -3 as (3) or as 3-.
  if (text.size() > 2 && text.starts_with('(') && text.ends_with(')'))
    text = "-" + text.substr(1, text.size() - 2);
  if (text.size() > 1 && text.ends_with('-')) text = "-" + text.substr(0, text.size() - 1);
  Spelling spelling{text};
  const size_t last = text.find_last_of(".,");
  if (last == std::string::npos) return spelling;
  const char mark = text[last];
  if (text.find(OtherMark(mark)) != std::string::npos) {
    spelling.decimal = mark;
    spelling.groups = true;
  } else if (text.find(mark) != last) {
    spelling.decimal = OtherMark(mark);
    spelling.groups = true;
  } else if (IsGrouped(text, mark)) {
    spelling.doubtful = mark;
  } else {
    spelling.decimal = mark;
  }
  return spelling;
}

std::optional<double> Read(std::string text, char decimal) {
  const size_t whole_end = std::min(text.find(decimal), text.size());
  for (const char mark : {OtherMark(decimal), '_'}) {
    if (text.find(mark) == std::string::npos) continue;
    if (text.rfind(mark) > whole_end ||
        !IsGrouped(std::string_view(text).substr(0, whole_end), mark))
      return std::nullopt;
    std::erase(text, mark);
    break;
  }
  double value = 0;
  const char* end = text.data() + text.size();
  const auto result = fast_float::from_chars_advanced(
      text.data(), end, value,
      fast_float::parse_options(fast_float::chars_format::general, decimal));
  if (result.ec == std::errc::invalid_argument || result.ptr != end) return std::nullopt;
  return value;
}

std::optional<double> ReadAlone(const Spelling& spelling) {
  return Read(spelling.text, spelling.decimal != 0    ? spelling.decimal
                             : spelling.doubtful != 0 ? spelling.doubtful
                                                      : '.');
}

}  // namespace

bool IsErrorCell(std::string_view field) {
  constexpr size_t kLongest = 24;
  if (field.starts_with("Err:")) return ParseNumber<int>(field.substr(4)).has_value();
  if (field.size() < 3 || field.size() > kLongest || field[0] != '#') return false;
  constexpr std::array kUnmarked{"#NV", "#N/D", "#N/B", "#I/T", "#SAKNAS", "#GETTING_DATA"};
  return field.ends_with('!') || field.ends_with('?') ||
         field.find_first_not_of('#') == std::string_view::npos ||
         std::count(kUnmarked.begin(), kUnmarked.end(), field) > 0;
}

bool IsGapWord(std::string_view field) {
  constexpr std::array<std::string_view, 10> kWords{
      "unavailable",   "unknown",      "offline",      "no data",   "nodata",
      "not available", "not measured", "not recorded", "undefined", "invalid"};
  return field.size() >= 6 && field.size() <= 13 &&
         std::ranges::count(kWords, Lowercase(field)) > 0;
}

Censoring TakeCensoring(std::string_view& field) {
  const std::string_view text = Trim(field);
  for (const std::string_view sign : {"<=", ">=", "<", ">", "\u2264", "\u2265"}) {
    if (!text.starts_with(sign)) continue;
    field = Trim(text.substr(sign.size()));
    return sign[0] == '<' || sign == "\u2264" ? Censoring::kBelow : Censoring::kAbove;
  }
  return Censoring::kNone;
}

ValueParser::ValueParser(const std::string& decimal, std::vector<std::string> missing)
    : grouping_(!decimal.empty()), missing_words_(std::move(missing)) {
  if (!decimal.empty()) decimal_ = decimal == "comma" ? ',' : '.';
  for (const std::string& word : missing_words_) {
    if (const std::optional<double> number = ReadAlone(Spell(word)))
      missing_numbers_.push_back(*number);
  }
}

ValueParser::ValueParser(const InputOptions& options)
    : ValueParser(options.decimal, options.missing) {
  formatted_ = options.formatted;
  stored_numbers_ = options.stored_numbers;
  points_may_group_ = options.decimal == "comma";
}

std::string ValueParser::Bare(std::string_view field, std::string* unit) const {
  TakeCensoring(field);
  std::optional<FormattedCell> cell =
      formatted_ && !ReadAlone(Spell(field)) ? SplitFormatted(field) : std::nullopt;
  if (cell && unit != nullptr) *unit = cell->unit;
  return cell ? std::move(cell->number) : std::string(field);
}

bool ValueParser::IsStored(std::string_view field) const {
  return stored_numbers_ && std::isfinite(ParseNumber<double>(field).value_or(NAN)) &&
         !(points_may_group_ && Spell(field).doubtful != 0);
}

bool ValueParser::IsMissingWord(std::string_view field) const {
  field = Trim(field);
  return field.empty() || field == "NA" ||
         std::count(missing_words_.begin(), missing_words_.end(), field) > 0 ||
         IsErrorCell(field) || IsGapWord(field) ||
         (field.size() <= 8 &&
          std::count(kMissingWords.begin(), kMissingWords.end(), Lowercase(field)) > 0);
}

const char* ValueParser::ParsePlainStart(const char* first, const char* end, double& value) const {
  // Signs are as good as random, and the library would branch on them.
  const size_t minus = end - first > 1 && first[1] != '-' ? static_cast<size_t>(*first == '-') : 0;
  const auto result = fast_float::from_chars_advanced(
      first + minus, end, value,
      fast_float::parse_options(fast_float::chars_format::general, decimal_ == ',' ? ',' : '.'));
  value *= std::array{1.0, -1.0}[minus];
  if (result.ec != std::errc() || !std::isfinite(value) || MarksMissing(value)) return nullptr;
  return decimal_ == 0 && std::find(first, result.ptr, '.') != result.ptr ? nullptr : result.ptr;
}

bool ValueParser::MarksMissing(double value) const {
  return std::ranges::find(missing_numbers_, value) != missing_numbers_.end();
}

void ValueParser::Preview(std::string_view field) {
  const Spelling spelling = Spell(Bare(field));
  if (spelling.decimal == 0 || !ReadAlone(spelling)) return;
  if (decimal_ == 0 && !(read_a_point_ && spelling.decimal == ',')) decimal_ = spelling.decimal;
  if (spelling.groups && spelling.decimal == decimal_) grouping_ = true;
}

StatusOr<double> ValueParser::Parse(std::string_view field, std::string* unit) {
  if (IsMissingWord(field)) return NAN;
  if (IsStored(field)) {
    Preview(field);
    const double value = ParseNumber<double>(field).value_or(NAN);
    return MarksMissing(value) ? NAN : value;
  }
  const Spelling spelling = Spell(Bare(field, unit));
  if (!ReadAlone(spelling)) {
    return InputError("is not a number; {}if it marks a missing value, name it with --missing",
                      !formatted_ && SplitFormatted(field)
                          ? "--formatted reads units, signs such as %, and TRUE and FALSE; or "
                          : "");
  }
  Preview(field);
  if (spelling.decimal != 0 && spelling.decimal != decimal_) {
    return InputError(
        "has another decimal mark than the values before it; make them agree, or set --decimal");
  }
  const char decimal = decimal_ != 0 ? decimal_ : '.';
  if (spelling.doubtful == OtherMark(decimal) && !grouping_) {
    return InputError(
        "could be a fraction or a number of thousands; pass --decimal comma or --decimal point");
  }
  if (spelling.doubtful != 0 && decimal_ == 0) read_a_point_ = true;
  const double value = Read(spelling.text, decimal).value_or(INFINITY);
  if (MarksMissing(value)) return NAN;
  if (!std::isfinite(value)) {
    return InputError("is not finite; if it marks a missing value, name it with --missing");
  }
  return value;
}

FieldKind ValueParser::Classify(std::string_view field) const {
  if (!field.empty() && field.find_first_not_of("0123456789") == std::string_view::npos)
    return FieldKind::kWhole;
  if (IsMissingWord(field)) return FieldKind::kMissing;
  const std::optional<double> value = ReadAlone(Spell(Bare(field)));
  if (!value) return FieldKind::kText;
  return *value >= 0 && *value < 1e18 && *value == std::floor(*value) ? FieldKind::kWhole
                                                                      : FieldKind::kNumber;
}

}  // namespace fedmc::node
