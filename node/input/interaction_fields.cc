#include "node/input/interaction_fields.h"

#include <algorithm>
#include <array>
#include <functional>
#include <span>
#include "common/base/text.h"
#include "node/input/field_names.h"
#include "node/input/field_profile.h"

namespace fedmc {
namespace {

// From 1989 to 2039.
bool IsEpoch(const std::string& text) {
  const double number = ParseNumber<double>(text).value_or(0);
  return std::ranges::any_of(std::array{1.0, 1e3, 1e6, 1e9}, [&](double per_second) {
    return number > 6e8 * per_second && number < 2.2e9 * per_second;
  });
}

class InteractionJudge {
 public:
  InteractionJudge(const Sample& sample, const ValueParser& values)
      : sample_(sample), values_(values), top_(sample.records[0].fields) {}

  std::optional<StatusOr<Layout>> Judge() const {
    const NamedRoles roles = FindNamedRoles(top_);
    if (roles[1].size() != 1 || !roles[2].empty() || sample_.records.size() < 2)
      return std::nullopt;
    const auto column = static_cast<uint32_t>(roles[1][0]);
    const auto repeats_name = [&](const SampleRecord& record) {
      return column < record.fields.size() && record.fields[column] == top_[column];
    };
    if (std::ranges::any_of(std::span(sample_.records).subspan(1), repeats_name))
      return std::nullopt;

    std::vector<uint32_t> others;
    for (uint32_t field = IsIndexLabel(top_[0]) ? 1 : 0;
         field < std::min(top_.size(), sample_.width); ++field) {
      if (field != column && !IsMoment(field)) others.push_back(field);
    }
    const bool row_is_named = roles[0].size() == 1 && !IsTimeLabel(top_[roles[0][0]]);
    const std::optional<uint32_t> row = row_is_named ? roles[0][0] : UnnamedRow(column, others);
    if (!row) return std::nullopt;
    std::erase(others, *row);
    return WithAnyCount({.header = true, .positions = {*row, column}, .named = true}, others);
  }

 private:
  bool IsText(uint32_t field) const { return ProfileField(sample_, values_, field, 1).is_text(); }

  bool IsMoment(uint32_t field) const {
    const Moments moments = MomentsIn(sample_, values_, field);
    return IsMomentLabel(top_[field]) || moments == Moments::kCertain ||
           (MayBeMomentLabel(top_[field]) && (moments == Moments::kPerhaps || IsText(field)));
  }

  // Beside a person, the only other field, if it holds ids.
  std::optional<uint32_t> UnnamedRow(uint32_t column, std::vector<uint32_t> others) const {
    std::erase_if(others,
                  [&](uint32_t i) { return IsEventLabel(top_[i]) || IsCountLabel(top_[i]); });
    if (!IsPersonLabel(top_[column]) || others.size() != 1) return std::nullopt;
    return IsIdLabel(top_[others[0]]) || IsText(others[0]) ? std::optional(others[0])
                                                           : std::nullopt;
  }

  std::optional<StatusOr<Layout>> WithAnyCount(Layout layout, std::vector<uint32_t> others) const {
    const auto event =
        std::ranges::find_if(others, [&](uint32_t i) { return IsEventLabel(top_[i]); });
    if (event != others.end() && IsText(*event)) layout.unread_event = AsUtf8(top_[*event]);
    std::erase_if(others, [&](uint32_t i) {
      return IsIdLabel(top_[i]) ||
             (IsText(i) && (IsEventLabel(top_[i]) || IsDescriptionLabel(top_[i])));
    });
    const auto is_count = [&](uint32_t i) { return IsCountLabel(top_[i]); };
    if (std::ranges::count_if(others, is_count) == 1) std::erase_if(others, std::not_fn(is_count));
    if (others.size() > 1) return std::nullopt;
    if (others.size() == 1 && IsText(others[0])) {
      const auto name = [&](uint32_t i) { return NameOrPosition(sample_, i, true); };
      return InputError(
          "line {}: the field {} holds text, so it is no value. If every line is an interaction "
          "whatever it says there, pass --fields {}; otherwise make it a number",
          sample_.records[0].line, Quote(AsUtf8(top_[others[0]])),
          ShellWord(name(layout.positions[0]) + "," + name(layout.positions[1])));
    }
    layout.positions.insert(layout.positions.end(), others.begin(), others.end());
    return layout;
  }

  const Sample& sample_;
  const ValueParser& values_;
  const std::vector<std::string>& top_;
};

}  // namespace

std::optional<StatusOr<Layout>> FindInteractions(const Sample& sample, const ValueParser& values) {
  return InteractionJudge(sample, values).Judge();
}

Moments MomentsIn(const Sample& sample, const ValueParser& values, size_t field) {
  const FieldProfile profile = ProfileField(sample, values, field, 1);
  if (profile.lines == profile.missing) return Moments::kNone;
  if (profile.dates + profile.missing == profile.lines) return Moments::kCertain;
  const size_t epochs =
      std::ranges::count_if(std::span(sample.records).subspan(1), [&](const SampleRecord& record) {
        return field < record.fields.size() && IsEpoch(record.fields[field]);
      });
  return epochs + profile.missing == profile.lines ? Moments::kPerhaps : Moments::kNone;
}

}  // namespace fedmc
