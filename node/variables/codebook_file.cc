#include "node/variables/codebook_file.h"

#include <fmt/ranges.h>

#include <algorithm>
#include <array>
#include <climits>
#include <map>
#include <set>

#include "common/base/text.h"
#include "common/files/byte_source.h"
#include "node/data/folded_case.h"
#include "node/input/formula_guard.h"
#include "node/input/records.h"
#include "node/input/unpack.h"
#include "node/variables/other_units.h"

namespace fedmc::node {
namespace {

// In the order of their numbers.
constexpr std::array<std::string_view, 9> kTypeNames{
    "number", "whole", "angle", "total", "binary", "ordinal", "nominal", "count", "censored"};
constexpr std::array<std::string_view, 3> kScaleNames{"linear", "log", "root"};

constexpr std::array<const char*, 11> kCodebookFields{"variable", "type",    "low",        "high",
                                                      "scale",    "missing", "cut",        "levels",
                                                      "unit",     "label",   "other_units"};

// A spreadsheet may have saved it with a decimal comma.
std::optional<double> NumberInCodebook(std::string text) {
  std::ranges::replace(text, ',', '.');
  const std::optional<double> number = ParseNumber<double>(text);
  return number && !std::isnan(*number) ? number : std::nullopt;
}

class CodebookParser {
 public:
  explicit CodebookParser(bool spreadsheet) : spreadsheet_(spreadsheet) {}

  StatusOr<Codebook> Parse(std::string text) {
    const size_t mark = text.find_first_of(",;\t\r\n");
    const std::string delimiter =
        mark == std::string::npos || text[mark] == '\r' || text[mark] == '\n'
            ? ","
            : text.substr(mark, 1);
    RecordReader records(std::move(text), nullptr, {"", delimiter});
    if (records.Next()) RETURN_IF_ERROR(ReadHeader(records.record()));
    std::set<std::string> names;
    while (records.Next()) {
      record_ = &records.record();
      ASSIGN_OR_RETURN(Variable variable, ReadVariable());
      if (!names.insert(variable.name).second) return Fault("variable", "is listed already");
      codebook_.variables.push_back(std::move(variable));
    }
    RETURN_IF_ERROR(records.status());
    if (codebook_.variables.empty())
      return InputError("it lists no variable; `fedmc check --write-codebook FILE` drafts one");
    return std::move(codebook_);
  }

 private:
  Status ReadHeader(const Record& header) {
    for (size_t field = 0; field < header.fields.size(); ++field) {
      const std::string name = Lowercase(header.fields[field]);
      if (name.empty() || name.starts_with("note")) continue;
      if (std::ranges::count(kCodebookFields, name) == 0 || !places_.emplace(name, field).second)
        return FieldError(header, field,
                          fmt::format("repeats, or is none of a codebook's fields: {} and notes",
                                      Join({kCodebookFields.begin(), kCodebookFields.end()})));
    }
    width_ = header.fields.size();
    return places_.contains("variable") ? OkStatus()
                                        : InputError("its header has no field \"variable\"");
  }

  std::string TextOf(const std::string& name) const {
    const auto place = places_.find(name);
    if (place == places_.end() || place->second >= record_->fields.size()) return "";
    const std::string_view text = record_->fields[place->second];
    return std::string(spreadsheet_ ? Unguard(text) : text);
  }

  Status Fault(const std::string& name, std::string_view problem) const {
    return InputError("line {}: the {} {} {}", record_->line, name, Quote(TextOf(name)), problem);
  }

  Status TakeNumber(const std::string& name, double& number) const {
    if (TextOf(name).empty()) return OkStatus();
    const std::optional<double> found = NumberInCodebook(TextOf(name));
    number = found.value_or(number);
    return found ? OkStatus() : Fault(name, "is not a number");
  }

  template <typename Choice, size_t kCount>
  Status TakeChoice(const std::string& name, const std::array<std::string_view, kCount>& names,
                    Choice& choice) const {
    if (TextOf(name).empty()) return OkStatus();
    const auto found = std::ranges::find(names, Lowercase(TextOf(name)));
    if (found == names.end())
      return Fault(name, fmt::format("is none of {}", fmt::join(names, ", ")));
    choice = static_cast<Choice>(found - names.begin());
    return OkStatus();
  }

  Status TakeLists(Variable& variable) {
    for (const std::string& code : SplitList(TextOf("missing"), '|')) {
      if (code.find_first_of(";, ") != std::string::npos &&
          code.find_first_not_of("0123456789-.;, ") == std::string::npos)
        return Fault("missing", "must have | between its codes, and a point in a fraction");
      if (const std::optional<double> number = NumberInCodebook(code)) {
        variable.missing.push_back(*number);
      } else if (std::ranges::count(codebook_.missing_words, code) == 0) {
        codebook_.missing_words.push_back(code);
      }
    }
    return OkStatus();
  }

  // Each is a code and its label, a code, or a label, whose code is then its place.
  Status TakeLevels(Variable& variable) const {
    const std::vector<std::string> levels = SplitList(TextOf("levels"), '|');
    const bool has_codes = std::ranges::all_of(levels, [](const std::string& level) {
      return NumberInCodebook(std::string(Trim(level.substr(0, level.find('='))))).has_value();
    });
    if (!has_codes && !variable.IsCategory())
      return Fault("levels",
                   "must be as in 1=never|2=often, unless the type is binary, ordinal or nominal");
    variable.uncoded = !has_codes;
    for (const std::string& level : levels) {
      const size_t equals = std::min(level.find('='), level.size());
      const double code = has_codes
                              ? NumberInCodebook(std::string(Trim(level.substr(0, equals)))).value()
                              : static_cast<double>(variable.codes.size()) + 1;
      const std::string label(
          has_codes ? Trim(std::string_view(level).substr(std::min(equals + 1, level.size())))
                    : level);
      if (variable.IsCategory() && (variable.LevelOf(code) ||
                                    std::ranges::count(variable.levels, FoldedCase(label),
                                                       FoldedCase) > (label.empty() ? INT_MAX : 0)))
        return Fault("levels", "have one twice");
      variable.codes.push_back(code);
      variable.levels.push_back(label);
    }
    if (variable.type == VariableType::kOrdinal && !std::ranges::is_sorted(variable.codes) &&
        !std::ranges::is_sorted(variable.codes, std::greater()))
      return Fault("levels", "are ordinal, so their codes must be in order");
    return variable.type == VariableType::kBinary && levels.size() > 2
               ? Fault("levels", "are more than two, so the type is nominal or ordinal")
               : OkStatus();
  }

  StatusOr<Variable> ReadVariable() {
    Variable variable{.name = TextOf("variable"), .unit = TextOf("unit"), .label = TextOf("label")};
    if (variable.name.empty()) return Fault("variable", "has no name");
    for (size_t field = width_; field < record_->fields.size(); ++field) {
      if (!record_->fields[field].empty())
        return FieldError(*record_, field,
                          "lies beyond the header's fields; put | between several codes");
    }
    RETURN_IF_ERROR(TakeChoice("type", kTypeNames, variable.type));
    RETURN_IF_ERROR(TakeChoice("scale", kScaleNames, variable.scale));
    RETURN_IF_ERROR(TakeNumber("low", variable.low));
    RETURN_IF_ERROR(TakeNumber("high", variable.high));
    RETURN_IF_ERROR(TakeNumber("cut", variable.cut));
    RETURN_IF_ERROR(TakeLists(variable));
    RETURN_IF_ERROR(TakeLevels(variable));
    variable.other_units = TextOf("other_units");
    if (!ParseOtherUnits(variable.other_units) ||
        (!variable.other_units.empty() &&
         (variable.IsCategory() || variable.type == VariableType::kAngle)))
      return Fault("other_units",
                   "must be of a number, and as in mmol/L=18.016, with the factor that gives its "
                   "unit, or F=0.5556:-17.78");
    if (variable.type == VariableType::kCount) variable.low = std::max(variable.low, 0.0);
    if (variable.type == VariableType::kAngle && std::isinf(variable.high)) {
      if (std::isinf(variable.low)) variable.low = 0;
      variable.high = variable.low + 360;
    }
    if (variable.type == VariableType::kAngle && std::isinf(variable.low)) variable.low = 0;
    if (variable.IsValid()) return variable;
    return Fault("variable",
                 "can have no value between its low and its high, or is an angle or a category "
                 "with a scale");
  }

  bool spreadsheet_;
  std::map<std::string, size_t> places_;
  size_t width_ = 0;
  const Record* record_ = nullptr;
  Codebook codebook_;
};

}  // namespace

std::string_view NameOf(VariableType type) { return kTypeNames[static_cast<size_t>(type)]; }
std::string_view NameOf(VariableScale scale) { return kScaleNames[static_cast<size_t>(scale)]; }

StatusOr<Codebook> CodebookOf(const InputOptions& options) {
  constexpr size_t kMostBytes = size_t{64} << 20U;
  if (options.codebook.empty()) return Codebook();
  ReadReport opened;
  ASSIGN_OR_RETURN(const auto source, OpenText(options.codebook, {}, opened));
  std::string text;
  for (bool more = true; more;) {
    ASSIGN_OR_RETURN(more, source->ReadMore(text));
    if (text.size() > kMostBytes)
      return InputError("the codebook {} is over the limit of {} MiB", options.codebook,
                        kMostBytes >> 20U);
  }
  StatusOr<Codebook> codebook = CodebookParser(options.spreadsheet).Parse(AsUtf8(text));
  return codebook.ok() ? codebook
                       : WithContext(codebook.status(), "the codebook " + options.codebook);
}

std::string CodebookText(const Codebook& codebook, bool spreadsheet) {
  const auto text_of = [&](const std::string& text) {
    return text.empty() ? text : CsvField(spreadsheet ? Guard(text) : text);
  };
  const auto number_of = [](double number) {
    return std::isfinite(number) ? fmt::format("{}", number) : "";
  };
  std::string text = Join({kCodebookFields.begin(), kCodebookFields.end()}, ",") + "\n";
  for (const Variable& variable : codebook.variables) {
    std::vector<std::string> missing;
    for (const double code : variable.missing) missing.push_back(number_of(code));
    if (&variable == codebook.variables.data())
      missing.insert(missing.end(), codebook.missing_words.begin(), codebook.missing_words.end());
    std::vector<std::string> levels;
    for (size_t i = 0; i < variable.codes.size(); ++i) {
      const std::string& label = variable.levels[i];
      levels.push_back(variable.uncoded
                           ? label
                           : number_of(variable.codes[i]) + (label.empty() ? "" : "=" + label));
      std::ranges::replace(levels.back(), '|', '/');
    }
    text += Join({text_of(variable.name), std::string(NameOf(variable.type)),
                  number_of(variable.factor * variable.low + variable.shift),
                  number_of(variable.factor * variable.high + variable.shift),
                  std::string(NameOf(variable.scale)), text_of(Join(missing, "|")),
                  number_of(variable.cut), text_of(Join(levels, "|")), text_of(variable.unit),
                  text_of(variable.label), text_of(variable.other_units)},
                 ",") +
            "\n";
  }
  return text;
}

}  // namespace fedmc::node
