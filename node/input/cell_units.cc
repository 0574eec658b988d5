#include "node/input/cell_units.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/str_replace.h"
#include "common/base/text.h"
#include "common/files/text_source.h"

namespace fedmc::node {
namespace {

bool IsCurrency(std::string_view text) {
  constexpr std::array kSigns{"$",      "\u20ac", "\u00a3", "\u00a5", "\u20b9",
                              "\u20a9", "\u20bd", "\u20ba", "\u20aa", "\u20b1"};
  constexpr std::string_view kCodes =
      " USD EUR GBP CHF JPY CNY INR CAD AUD SEK NOK DKK PLN BRL kr kr. Rs Rs. Fr. ";
  return std::ranges::any_of(kSigns,
                             [&](std::string_view sign) {
                               return text.ends_with(sign) && text.size() <= sign.size() + 2;
                             }) ||
         kCodes.find(" " + std::string(text) + " ") != std::string_view::npos;
}

// A digit may only be a power, as in m3 or s-1. 5k and 2M are other numbers, and 3rd is no
// quantity.
bool IsUnit(std::string_view text) {
  constexpr size_t kLongest = 16;
  constexpr std::string_view kOthers =
      " k M B bn mn mio Mio million billion st nd rd th e E x AM PM am pm ";
  if (text.empty() || text.size() > kLongest || std::ranges::count(text, ' ') > 1 ||
      kOthers.find(" " + std::string(text) + " ") != std::string_view::npos)
    return false;
  if (absl::ascii_isascii(text[0]) && !absl::ascii_isalpha(text[0]) &&
      std::string_view("%$/").find(text[0]) == std::string_view::npos)
    return false;
  for (size_t i = 1; i < text.size(); ++i) {
    const bool is_power = text[i] >= '1' && text[i] <= '3' &&
                          std::string_view("m-^").find(text[i - 1]) != std::string_view::npos;
    if (absl::ascii_isdigit(text[i]) && !is_power) return false;
  }
  return true;
}

}  // namespace

std::optional<FormattedCell> SplitFormatted(std::string_view cell) {
  constexpr size_t kLongest = 48;
  if (cell.size() > kLongest) return std::nullopt;
  const std::string text =
      absl::StrReplaceAll(AsUtf8(cell), {{"\u00a0", " "}, {"\u202f", " "}, {"\u2212", "-"}});
  if (const std::string word = Lowercase(Trim(text)); word == "true" || word == "false")
    return FormattedCell{word == "true" ? "1" : "0", ""};
  const size_t first = text.find_first_of("0123456789");
  if (first == std::string::npos) return std::nullopt;
  const size_t start =
      first > 0 && text[first - 1] == '.' && !(first > 1 && absl::ascii_isalpha(text[first - 2]))
          ? first - 1
          : first;
  const size_t end =
      text.find_last_of("0123456789", text.find_first_not_of("0123456789.,' ", first)) + 1;
  // A sign or an accountant's brackets may stand on either side of a currency.
  std::string before = text.substr(0, start);
  std::string after(Trim(std::string_view(text).substr(end)));
  const bool bracketed = before.find('(') != std::string::npos && after.ends_with(')');
  if (bracketed) after.pop_back();
  const bool negative = std::erase(before, bracketed ? '(' : '-') == 1;
  std::erase(before, '+');
  const std::string unit(Trim(Trim(before).empty() ? after : before));
  if (Trim(before).empty() ? !IsUnit(unit) : !IsCurrency(unit) || !after.empty())
    return std::nullopt;
  return FormattedCell{(negative ? "-" : "") + text.substr(start, end - start), unit};
}

uint32_t CellUnits::Lines::Note(uint32_t line, uint32_t kind) {
  kinds.resize(std::max<size_t>(kinds.size(), line + 1));
  repeated = repeated || kinds[line] == kind;
  if (kinds[line] == 0) kinds[line] = kind;
  agree = agree && kinds[line] == kind;
  return kinds[line];
}

std::optional<uint32_t> CellUnits::Sides::Conflict(uint32_t row, uint32_t column, uint32_t kind) {
  const uint32_t of_column = columns.Note(column, kind);
  const uint32_t of_row = rows.Note(row, kind);
  if (columns.agree || (rows.agree && rows.repeated)) return std::nullopt;
  return of_column != kind ? of_column : of_row;
}

Status CellUnits::Note(uint32_t row, uint32_t column, const std::string& unit) {
  const bool scales = unit == "%" || unit == "\u2030" || unit == "K";
  if ((scales || unit.empty()) && scales_.Conflict(row, column, scales ? 1 : 2))
    return InputError(
        "may be on another scale than its variable's other values, of which only some have % or K; "
        "write them all alike");
  if (unit.empty()) return OkStatus();
  constexpr size_t kMostUnits = 1000;
  const auto found = std::ranges::find(names_, unit);
  const auto place = static_cast<uint32_t>(found - names_.begin()) + 1;
  if (place > kMostUnits) return InputError("is past the limit of {} units", kMostUnits);
  if (found == names_.end()) names_.push_back(unit);
  const std::optional<uint32_t> other = units_.Conflict(row, column, place);
  if (!other) return OkStatus();
  return InputError("is in {}, where its variable was in {}; convert them to one unit", Quote(unit),
                    Quote(names_[*other - 1]));
}

void CellUnits::AddWarning(std::vector<std::string>& warnings) const {
  std::vector<std::string> quoted;
  for (const std::string& name : names_) quoted.push_back(Quote(name));
  if (!quoted.empty())
    warnings.push_back("values are read without their units, and are not converted: " +
                       JoinFirst(quoted));
}

}  // namespace fedmc::node
