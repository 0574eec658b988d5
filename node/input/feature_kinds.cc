#include "node/input/feature_kinds.h"

#include <algorithm>
#include <cmath>
#include <optional>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_split.h"
#include "common/base/text.h"
#include "common/time/instants.h"
#include "node/input/field_names.h"
#include "node/input/values.h"
#include "node/input/words.h"

namespace fedmc::node {
namespace {

// A few slips do not change what a field is.
bool IsNearlyAll(size_t part, size_t whole) { return 10 * part >= 9 * whole; }

std::string_view WithoutUnitSign(std::string_view text) {
  for (const std::string_view sign : {"$", "\u20ac", "\u00a3", "\u00a5", "%"}) {
    if (text.starts_with(sign)) return Trim(text.substr(sign.size()));
    if (text.ends_with(sign)) return Trim(text.substr(0, text.size() - sign.size()));
  }
  return text;
}

std::optional<double> FlagIn(std::string_view text) {
  const std::string word = Lowercase(text);
  if (word == "true" || word == "yes") return 1;
  if (word == "false" || word == "no") return 0;
  return std::nullopt;
}

class FeatureJudge {
 public:
  FeatureJudge(FeatureField field, std::vector<std::string>& warnings)
      : field_(std::move(field)), texts_(field_.texts), warnings_(warnings) {
    const ValueParser values("", {});
    for (std::string& text : texts_) {
      if (values.Classify(text) == FieldKind::kMissing) text.clear();
      filled_ += text.empty() ? 0 : 1;
    }
  }

  TypedFeature Judge() {
    if (filled_ == 0) return {};
    if (!NamesCodes(field_.name)) {
      if (std::vector<double> numbers = Numbers(); MostlyRead(numbers, "number"))
        return NumberFeature{std::move(numbers)};
      if (IsNearlyAll(std::ranges::count_if(texts_, IsDate), filled_)) return Dates();
    }
    return LabelsOrText();
  }

 private:
  std::string Name() const {
    return field_.name.empty() ? std::to_string(field_.position) : Quote(field_.name);
  }

  bool MostlyRead(const std::vector<double>& numbers, std::string_view kind) {
    size_t unread = 0;
    const std::string* first = nullptr;
    for (size_t row = 0; row < texts_.size(); ++row) {
      if (!texts_[row].empty() && std::isnan(numbers[row]) && unread++ == 0) first = &texts_[row];
    }
    if (!IsNearlyAll(filled_ - unread, filled_)) return false;
    if (first != nullptr) {
      warnings_.push_back(fmt::format("field {} has {} no {}, first {}; read as missing", Name(),
                                      Count(unread, "value that is", "values that are"), kind,
                                      Quote(*first)));
    }
    return true;
  }

  std::vector<double> Numbers() const {
    ValueParser own_mark("", {});
    for (const std::string& text : texts_) own_mark.Preview(WithoutUnitSign(text));
    // Only their order counts, so it does no harm to settle what "1,234" means.
    ValueParser values(own_mark.decimal_comma() ? "comma" : "point", {});
    std::vector<double> numbers;
    for (const std::string& text : texts_) {
      const std::optional<double> flag = FlagIn(text);
      numbers.push_back(flag ? *flag : values.Parse(WithoutUnitSign(text)).value_or(NAN));
    }
    return numbers;
  }

  TypedFeature Dates() {
    const StatusOr<TimeReading> reading = SettleDates(texts_);
    if (!reading.ok()) {
      warnings_.push_back(
          fmt::format("the dates in field {} could have the day or the month first, so it is not "
                      "used; write them as 2024-05-01",
                      Name()));
      return {};
    }
    std::vector<double> times;
    for (const std::string& text : texts_) times.push_back(TimeOf(text, *reading).value_or(NAN));
    if (MostlyRead(times, "date")) return NumberFeature{std::move(times)};
    warnings_.push_back(fmt::format(
        "the dates in field {} follow no one order, so it is not used; write them as 2024-05-01",
        Name()));
    return {};
  }

  TypedFeature LabelsOrText() {
    constexpr size_t kMostWordsOfALabel = 3;
    CategoryFeature categories;
    absl::flat_hash_set<std::string> distinct;
    size_t labels = 0;
    size_t tokens = 0;
    size_t words = 0;
    for (const std::string& text : texts_) {
      std::vector<std::string>& own = categories.labels.emplace_back();
      const bool is_link = text.find("://") != std::string::npos;
      for (const absl::string_view part :
           absl::StrSplit(text, absl::ByAnyChar(is_link ? "|" : "|;,"), absl::SkipWhitespace())) {
        const std::string& label =
            own.emplace_back(LowercaseUtf8(Trim({part.data(), part.size()})));
        distinct.insert(label);
        ++labels;
        tokens += IsOneToken(label) ? 1 : 0;
        words += 1 + std::ranges::count(label, ' ');
      }
    }
    if (IsNearlyAll(tokens, labels))
      return IsNearlyAll(distinct.size(), labels) ? TypedFeature() : std::move(categories);
    if (2 * distinct.size() <= labels && words <= kMostWordsOfALabel * labels) return categories;
    return TextFeature{std::move(texts_)};
  }

  FeatureField field_;
  std::vector<std::string>& texts_;  // empty where missing
  std::vector<std::string>& warnings_;
  size_t filled_ = 0;
};

}  // namespace

bool NamesCodes(std::string_view name) {
  return EndsInId(name) || Lowercase(name) == "id" || Lowercase(name).ends_with("code");
}

bool SpellsQuantity(std::string_view text) {
  const FieldKind kind = ValueParser("", {}).Classify(WithoutUnitSign(text));
  return kind == FieldKind::kWhole || kind == FieldKind::kNumber || FlagIn(text) || IsDate(text);
}

TypedFeature UnderstandField(FeatureField field, std::vector<std::string>& warnings) {
  return FeatureJudge(std::move(field), warnings).Judge();
}

}  // namespace fedmc::node
