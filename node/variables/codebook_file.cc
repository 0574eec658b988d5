#include "node/variables/codebook_file.h"

#include <algorithm>
#include <array>
#include <map>
#include <set>

#include <fmt/format.h>
#include "common/base/text.h"
#include "common/files/byte_source.h"
#include "node/input/formula_guard.h"
#include "node/input/records.h"
#include "node/input/unpack.h"

namespace fedmc::node {
namespace {

// In the order of their numbers.
constexpr std::array<std::string_view, 4> kTypeNames{"number", "whole", "angle", "total"};
constexpr std::array<std::string_view, 3> kScaleNames{"linear", "log", "root"};

constexpr std::array<const char*, 10> kCodebookFields{
    "variable", "type", "low", "high", "scale", "missing", "cut", "levels", "unit", "label"};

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
    for (const std::string& level : SplitList(TextOf("levels"), '|')) {
      const size_t equals = level.find('=');
      const std::optional<double> code =
          NumberInCodebook(std::string(Trim(level.substr(0, equals))));
      if (!code || equals == std::string::npos)
        return Fault("levels", "must be as in 1=never|2=often");
      variable.codes.push_back(*code);
      variable.levels.emplace_back(Trim(std::string_view(level).substr(equals + 1)));
    }
    return OkStatus();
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
    if (variable.type == VariableType::kAngle && std::isinf(variable.high)) {
      if (std::isinf(variable.low)) variable.low = 0;
      variable.high = variable.low + 360;
    }
    if (variable.type == VariableType::kAngle && std::isinf(variable.low)) variable.low = 0;
    if (variable.IsValid()) return variable;
    return Fault("variable",
                 "can have no value between its low and its high, or is an angle with a scale");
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
      levels.push_back(number_of(variable.codes[i]) + "=" + variable.levels[i]);
      std::ranges::replace(levels.back(), '|', '/');
    }
    text +=
        Join({text_of(variable.name), std::string(NameOf(variable.type)), number_of(variable.low),
              number_of(variable.high), std::string(NameOf(variable.scale)),
              text_of(Join(missing, "|")), number_of(variable.cut), text_of(Join(levels, "|")),
              text_of(variable.unit), text_of(variable.label)},
             ",") +
        "\n";
  }
  return text;
}

}  // namespace fedmc::node
