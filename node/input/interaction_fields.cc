#include "node/input/interaction_fields.h"

#include <algorithm>
#include <array>
#include <functional>
#include <span>

#include "absl/strings/ascii.h"
#include "common/base/text.h"
#include "node/input/field_names.h"
#include "node/input/field_profile.h"

namespace fedmc::node {
namespace {

// From 1989 to 2039.
bool IsEpoch(const std::string& text) {
  const double number = ParseNumber<double>(text).value_or(0);
  return std::ranges::any_of(std::array{1.0, 1e3, 1e6, 1e9}, [&](double per_second) {
    return number > 6e8 * per_second && number < 2.2e9 * per_second;
  });
}

// As in 20240501.
bool IsCompactDate(const std::string& text) {
  const int number = ParseNumber<int>(text).value_or(0);
  return number / 10000 > 1900 && number / 10000 < 2100 && number / 100 % 100 <= 12 &&
         number % 100 <= 31;
}

// Of the records after the first, where they have anything.
bool AllHold(const Sample& sample, size_t field, bool (*is_of_kind)(const std::string&)) {
  return std::ranges::all_of(std::span(sample.records).subspan(1), [&](const SampleRecord& record) {
    return field >= record.fields.size() || record.fields[field].empty() ||
           is_of_kind(record.fields[field]);
  });
}

enum class Moments { kNone, kPerhaps, kCertain };

// Whether a field says when each line happened: for certain if it holds dates, and perhaps if its
// numbers are all seconds or milliseconds since 1970, of our time. The first record is not read.
Moments MomentsIn(const Sample& sample, const ValueParser& values, size_t field) {
  const FieldProfile profile = ProfileField(sample, values, field, 1);
  if (profile.lines == profile.missing) return Moments::kNone;
  if (profile.dates + profile.missing == profile.lines) return Moments::kCertain;
  return AllHold(sample, field, IsEpoch) ? Moments::kPerhaps : Moments::kNone;
}

// Null unless the first record has text in that field.
const std::string* TextOnTop(const Sample& sample, const ValueParser& values, size_t field) {
  const std::vector<std::string>& top = sample.records[0].fields;
  return field < top.size() && values.Classify(top[field]) == FieldKind::kText ? &top[field]
                                                                               : nullptr;
}

class InteractionJudge {
 public:
  InteractionJudge(const Sample& sample, const ValueParser& values, bool for_ranking,
                   bool weighs_events)
      : sample_(sample),
        values_(values),
        for_ranking_(for_ranking),
        weighs_events_(weighs_events),
        top_(sample.records[0].fields) {}

  std::optional<StatusOr<Layout>> Judge() const {
    const NamedRoles roles = RolesIn(sample_, values_);
    if (!roles[2].empty() || top_.size() > kMostFields) return std::nullopt;
    std::vector<uint32_t> others;
    for (uint32_t field = IsIndexLabel(top_[0]) ? 1 : 0;
         field < std::min(top_.size(), sample_.width); ++field) {
      if (!IsMoment(field)) others.push_back(field);
    }
    std::vector<uint32_t> people = others;
    std::erase_if(people, [&](uint32_t i) { return !IsPersonLabel(top_[i]); });
    std::vector<uint32_t> items(roles[0].begin(), roles[0].end());
    std::erase_if(items, [&](uint32_t i) { return IsTimeLabel(top_[i]); });
    std::optional<uint32_t> column =
        OneOf(people.empty() ? std::vector<uint32_t>(roles[1].begin(), roles[1].end()) : people);
    std::optional<uint32_t> row = OneOf(items);
    std::erase_if(others, [&](uint32_t i) {
      return i == row || i == column ||
             (IsText(i) && std::ranges::count(people, i) + std::ranges::count(items, i) > 0);
    });
    if (items.empty() && column && !people.empty()) row = UnnamedRow(others);
    if (roles[1].empty() && people.empty() && others.size() == 1 && HoldsIds(others[0]))
      column = others[0];
    if (!row || !column || Recurs(*row) || Recurs(*column)) return std::nullopt;
    std::erase_if(others, [&](uint32_t i) { return i == row || i == column; });
    return WithAnyCount({.header = true, .positions = {*row, *column}, .named = true}, others);
  }

 private:
  static constexpr size_t kMostFields = 200;

  FieldProfile Profile(uint32_t field) const { return ProfileField(sample_, values_, field, 1); }
  bool IsText(uint32_t field) const { return Profile(field).is_text(); }

  // Then it is an id, and no name.
  bool Recurs(uint32_t field) const {
    return std::ranges::any_of(
        std::span(sample_.records).subspan(1), [&](const SampleRecord& record) {
          return field < record.fields.size() && record.fields[field] == top_[field];
        });
  }

  bool IsMoment(uint32_t field) const {
    const Moments moments = MomentsIn(sample_, values_, field);
    if (IsMomentLabel(top_[field]) || moments == Moments::kCertain) return true;
    return MayBeMomentLabel(top_[field]) && (moments == Moments::kPerhaps || IsText(field) ||
                                             AllHold(sample_, field, IsCompactDate));
  }

  bool IsNumberedReference(uint32_t field) const {
    const FieldProfile profile = Profile(field);
    return (IsReferenceLabel(top_[field]) || EndsInId(top_[field])) &&
           profile.whole + profile.text + profile.missing == profile.lines;
  }
  bool HoldsIds(uint32_t field) const { return IsText(field) || IsNumberedReference(field); }

  // Of "customer_id" and "customer_name", the first.
  std::optional<uint32_t> OneOf(std::vector<uint32_t> fields) const {
    if (fields.size() > 1) std::erase_if(fields, [&](uint32_t i) { return !IsIdLabel(top_[i]); });
    return fields.size() == 1 ? std::optional(fields[0]) : std::nullopt;
  }

  // Beside a person, the only other field that could hold items; but not among a table's values.
  std::optional<uint32_t> UnnamedRow(std::vector<uint32_t> others) const {
    const bool counted =
        std::ranges::any_of(others, [&](uint32_t i) { return IsCountLabel(top_[i]); });
    const size_t fields = others.size();
    std::erase_if(others, [&](uint32_t i) {
      return fields > 1 && (IsEventLabel(top_[i]) || IsReferenceLabel(top_[i]) ||
                            (counted && (!HoldsIds(i) || IsDescriptionLabel(top_[i]))));
    });
    return others.size() == 1 && HoldsIds(others[0]) ? std::optional(others[0]) : std::nullopt;
  }

  std::optional<StatusOr<Layout>> WithAnyCount(Layout layout, std::vector<uint32_t> others) const {
    const auto name = [&](uint32_t i) { return NameOrPosition(sample_, i, true); };
    const std::string as_pairs =
        ShellWord(name(layout.positions[0]) + "," + name(layout.positions[1]));
    const auto is_count = [&](uint32_t i) { return IsCountLabel(top_[i]); };
    if (weighs_events_) std::erase_if(others, std::not_fn(is_count));
    const auto event =
        std::ranges::find_if(others, [&](uint32_t i) { return IsEventLabel(top_[i]); });
    if (event != others.end() && IsText(*event)) {
      layout.warnings.push_back(
          fmt::format("every line counts alike, whatever its {}; give each kind a weight with "
                      "--events, as in view=0.2,purchase=1",
                      Quote(AsUtf8(top_[*event]))));
    }
    std::erase_if(others, [&](uint32_t i) {
      return IsNumberedReference(i) ||
             (IsText(i) && (IsEventLabel(top_[i]) || IsDescriptionLabel(top_[i])));
    });
    if (std::ranges::count_if(others, is_count) == 1) std::erase_if(others, std::not_fn(is_count));
    if (others.size() > 1) return std::nullopt;
    if (others.size() == 1 && IsText(others[0])) {
      return InputError(
          "line {}: the field {} holds text, so it is no value. If every line is an interaction "
          "whatever it says there, pass --fields {}; otherwise make it a number",
          sample_.records[0].line, Quote(AsUtf8(top_[others[0]])), as_pairs);
    }
    layout.of_people =
        IsPersonLabel(top_[layout.positions[1]]) && (others.empty() || is_count(others[0]));
    if (!others.empty() && !is_count(others[0]) && (for_ranking_ || sample_.width > 3)) {
      layout.warnings.push_back(
          fmt::format("the field {} is taken for the value; if the lines are only purchases or "
                      "clicks, pass --fields {}",
                      Quote(AsUtf8(top_[others[0]])), as_pairs));
    }
    layout.positions.insert(layout.positions.end(), others.begin(), others.end());
    return layout;
  }

  const Sample& sample_;
  const ValueParser& values_;
  bool for_ranking_;
  bool weighs_events_;
  const std::vector<std::string>& top_;
};

}  // namespace

std::optional<StatusOr<Layout>> FindInteractions(const Sample& sample, const ValueParser& values,
                                                 bool for_ranking, bool weighs_events) {
  return InteractionJudge(sample, values, for_ranking, weighs_events).Judge();
}

StatusOr<bool> HasTimesForValues(const Sample& sample, const ValueParser& values,
                                 const std::vector<uint32_t>& positions, const LayoutHints& hints,
                                 bool for_ranking) {
  if (positions.size() != 3) return false;
  const Moments moments = MomentsIn(sample, values, positions[2]);
  if (moments == Moments::kNone || hints.queries) return moments == Moments::kCertain;
  if (moments == Moments::kCertain || for_ranking) return true;
  const bool trained_on_values = hints.training.positions.size() == 3;
  if (trained_on_values) return false;
  if (const std::string* top = TextOnTop(sample, values, positions[2]))
    return IsMomentLabel(*top) || MayBeMomentLabel(*top);
  return InputError(
      "field {2} could hold values, or the times of purchases or clicks; pass --fields {0},{1},{2} "
      "if values, and --fields {0},{1} if times (or {1},{0}, if the users come first)",
      positions[0] + 1, positions[1] + 1, positions[2] + 1);
}

bool TopNamesTimes(const Sample& sample, const ValueParser& values, size_t field) {
  const std::string* top = TextOnTop(sample, values, field);
  return top != nullptr && std::ranges::none_of(*top, absl::ascii_isdigit);
}

NamedRoles RolesIn(const Sample& sample, const ValueParser& values) {
  std::vector<std::string> names = sample.records[0].fields;
  NamedRoles roles = FindNamedRoles(names);
  if (roles[0].size() != 1 || !IsReferenceLabel(names[roles[0][0]])) return roles;
  const FieldProfile numbers = ProfileField(sample, values, roles[0][0], 1);
  names[roles[0][0]].clear();
  const NamedRoles others = FindNamedRoles(names);
  const bool has_items = !others[0].empty() && !IsTimeLabel(names[others[0][0]]);
  return has_items && numbers.whole == numbers.lines && !numbers.repeats() ? others : roles;
}

}  // namespace fedmc::node
