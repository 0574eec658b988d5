#include "node/input/word_fields.h"

#include <set>

#include "common/base/text.h"
#include "common/files/text_source.h"
#include "node/data/folded_case.h"
#include "node/input/cell_units.h"
#include "node/input/field_names.h"
#include "node/input/field_profile.h"

namespace fedmc::node {
namespace {

class WordSurvey {
 public:
  WordSurvey(const Sample& sample, const InputOptions& options, const LayoutHints& hints)
      : sample_(sample),
        options_(options),
        hints_(hints),
        values_(options),
        first_(HasHeader(sample, options) ? 1 : 0) {}

  std::vector<uint32_t> Fields() const {
    constexpr size_t kMostInspected = 500;
    std::set<uint32_t> taken;
    for (const auto* names : {&options_.id_fields, &options_.ignore, &hints_.training.id_fields,
                              &hints_.training.ignored}) {
      for (const std::string& name : *names)
        taken.insert(FindField(sample_, "", name).value_or(UINT32_MAX));
    }
    std::vector<uint32_t> fields;
    for (uint32_t field = 0; field < std::min(sample_.width, kMostInspected); ++field) {
      if (!taken.contains(field) && IsKept(field) && HoldsLevels(field)) fields.push_back(field);
    }
    return fields;
  }

  // Fractions that repeat, which the rules take for values and never for ids.
  Sample AsNumbers(const std::vector<uint32_t>& fields) const {
    Sample numbers = sample_;
    numbers.certain_header = numbers.certain_header || first_ == 1;
    for (SampleRecord& record : std::span(numbers.records).subspan(first_)) {
      for (const uint32_t field : fields) {
        if (field < record.fields.size())
          record.fields[field] = values_.decimal_comma() ? "0,5" : "0.5";
      }
    }
    return numbers;
  }

  bool IsClearlyLong(const FieldPlan& plan) const {
    const Layout& layout = plan.layout;
    return !layout.wide && (layout.named || (sample_.width <= 4 &&
                                             ProfileField(sample_, values_, 0, first_).repeats() &&
                                             plan.unused_numbers.empty()));
  }

 private:
  std::string NameOf(uint32_t field) const {
    const std::vector<std::string>& top = sample_.records[0].fields;
    return first_ == 1 && field < top.size() ? AsUtf8(top[field]) : std::to_string(field + 1);
  }

  bool IsKept(uint32_t field) const {
    return options_.keep.empty() ||
           std::ranges::any_of(options_.keep, [&](const std::string& pattern) {
             return std::ranges::count(
                        FindMatchingFields(sample_, "", pattern).value_or(std::vector<uint32_t>()),
                        field) > 0;
           });
  }

  bool IsAListedLevel(const std::string& word) const {
    return std::ranges::any_of(options_.listed.variables, [&](const Variable& variable) {
      return variable.IsCategory() && variable.LevelNamed(AsUtf8(word)).has_value();
    });
  }

  bool HoldsLevels(uint32_t field) const {
    std::set<std::string> words;
    size_t filled = 0;
    size_t texts = 0;
    size_t limits = 0;
    size_t quantities = 0;
    size_t listed_words = 0;
    std::set<Censoring> sides;
    for (const SampleRecord& record : std::span(sample_.records).subspan(first_)) {
      std::string_view cell =
          field < record.fields.size() ? record.fields[field] : std::string_view();
      const FieldKind kind = values_.Classify(cell);
      if (kind == FieldKind::kMissing) continue;
      ++filled;
      words.insert(FoldedCase(Trim(cell)));
      if (kind == FieldKind::kText) {
        ++texts;
        quantities += !SplitFormatted(cell).value_or(FormattedCell()).unit.empty() ||
                              IsDate(std::string(cell))
                          ? 1
                          : 0;
        listed_words += IsAListedLevel(record.fields[field]) ? 1 : 0;
      } else if (const Censoring side = TakeCensoring(cell); side != Censoring::kNone) {
        ++limits;
        sides.insert(side);
      }
    }
    if (const Variable* listed = options_.listed.Find(NameOf(field))) {
      const bool has_labels = std::ranges::any_of(
          listed->levels, [](const std::string& label) { return !label.empty(); });
      return listed->IsCategory() &&
             (texts + limits > 0 || !listed->spellings.empty() || (filled == 0 && has_labels));
    }
    // The value of a long file.
    if (texts > 0 && listed_words == texts && sample_.width <= 4 && field >= 2) return true;
    // Bands such as <65 and >=65 are words too.
    const bool is_text =
        (texts > 0 && 2 * (texts + limits) >= filled) || (limits == filled && sides.size() == 2);
    return options_.transpose && !hints_.trained && is_text && 2 * quantities <= texts &&
           AreLevels(words.size(), filled) && !EndsInId(NameOf(field));
  }

  const Sample& sample_;
  const InputOptions& options_;
  const LayoutHints& hints_;
  ValueParser values_;
  size_t first_;  // the first record that is no header
};

}  // namespace

StatusOr<FieldPlan> PlanWithWords(const Sample& sample, const InputOptions& options,
                                  const LayoutHints& hints, std::vector<uint32_t>& word_fields) {
  StatusOr<FieldPlan> plain = PlanFields(sample, options, hints);
  const bool of_records = options.transpose || hints.training.transposed;
  if (!of_records && std::ranges::none_of(options.listed.variables, &Variable::IsCategory))
    return plain;
  const WordSurvey survey(sample, options, hints);
  std::vector<uint32_t> found = survey.Fields();
  if (found.empty()) return plain;
  StatusOr<FieldPlan> worded = PlanFields(survey.AsNumbers(found), options, hints);
  if (!worded.ok()) return plain.ok() ? plain : worded;
  const Layout& layout = worded->layout;
  const std::vector<uint32_t> values = layout.wide                    ? worded->value_fields
                                       : layout.positions.size() == 3 ? layout.FieldsOf(2)
                                                                      : std::vector<uint32_t>();
  if (!std::ranges::includes(values, found) ||
      (layout.wide && plain.ok() && survey.IsClearlyLong(*plain)))
    return plain;
  word_fields = std::move(found);
  return worded;
}

void WordCodes::Preview(const std::string& variable, std::string_view word) {
  if (Trim(word).starts_with('+')) signed_.insert(variable);
}

// "none" is as often a level as a gap, and so is any word that a codebook lists.
bool WordCodes::IsMissing(const std::string& variable, std::string_view word) {
  constexpr std::array<std::string_view, 9> kPlainMarks{"",     "na",  "n/a", "<na>", "nan",
                                                        "null", "\\n", "?",   "."};
  if (std::ranges::count(options_.missing, word) > 0) return true;
  const Variable* listed = options_.listed.Find(variable);
  if ((listed != nullptr && listed->LevelNamed(word)) ||
      values_.Classify(word) != FieldKind::kMissing)
    return false;
  const std::string lower = Lowercase(word);
  if (std::ranges::count(kPlainMarks, lower) > 0 || lower.starts_with('#')) return true;
  const bool has_levels = listed != nullptr && !listed->codes.empty() && !listed->drafted;
  if (lower == "none" || lower == "nil" ||
      (!has_levels &&
       (literal_.contains(variable) || (lower == "-" && signed_.contains(variable)))))
    return false;
  if (!has_levels) doubtful_.insert(fmt::format("{} in {}", Quote(word), Quote(variable)));
  return true;
}

std::optional<std::string> WordCodes::Warning() const {
  if (doubtful_.empty()) return std::nullopt;
  return fmt::format(
      "these are read as gaps, and will be filled: {}. To keep one as a level, list the levels in "
      "a --codebook",
      JoinFirst({doubtful_.begin(), doubtful_.end()}));
}

StatusOr<double> WordCodes::Code(const std::string& variable, std::string_view word) {
  constexpr size_t kMostLevels = 250;
  word = Trim(word);
  if (IsMissing(variable, word)) return NAN;
  Variable* own = found_.Find(variable);
  if (own == nullptr)
    own = &found_.variables.emplace_back(
        Variable{.name = variable, .type = VariableType::kNominal, .drafted = true});
  const std::string text = AsUtf8(word);
  if (const std::optional<size_t> level = own->LevelNamed(text)) return own->codes[*level];
  if (own->codes.size() == kMostLevels)
    return InputError(
        "is past the limit of {} levels of a category; --ignore leaves out a field of names or "
        "notes",
        kMostLevels);
  own->AddLevel(text);
  return own->codes.back();
}

}  // namespace fedmc::node
