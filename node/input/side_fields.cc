#include "node/input/side_fields.h"

#include <algorithm>
#include <span>

#include "common/base/text.h"
#include "common/time/date_fields.h"
#include "node/input/field_names.h"
#include "node/input/field_profile.h"

namespace fedmc::node {
namespace {

bool NamesATimeField(const InputOptions& options) {
  return !options.timestamp.empty() && options.timestamp != kNoTimeField;
}

std::optional<uint32_t> FieldLabelledAsEvents(const Sample& sample) {
  const std::vector<std::string>& top = sample.records[0].fields;
  std::optional<uint32_t> found;
  for (uint32_t field = 0; field < std::min(top.size(), sample.width); ++field) {
    if (IsEventLabel(top[field]) && !EndsInId(top[field])) return field;
    if (IsEventLabel(top[field]) && !IsReferenceLabel(top[field]) && !found) found = field;
  }
  return found;
}

class SideFieldJudge {
 public:
  SideFieldJudge(const Sample& sample, const InputOptions& options, const LayoutHints& hints,
                 const std::vector<uint32_t>& taken, Layout& layout)
      : sample_(sample), options_(options), hints_(hints), taken_(taken), layout_(layout) {}

  StatusOr<SideFields> Judge() {
    if (!hints_.queries) RETURN_IF_ERROR(FindEvents());
    RETURN_IF_ERROR(FindTimes());
    return std::move(found_);
  }

 private:
  std::string NameOf(uint32_t field) const {
    const std::vector<std::string>& top = sample_.records[0].fields;
    return layout_.header && field < top.size() ? top[field] : "";
  }

  // In a query, the value's place is free unless the file has the training file's form.
  bool IsFree(uint32_t field) const {
    const bool skips_value = hints_.queries && sample_.width != hints_.training.field_count;
    const auto roles =
        std::span(layout_.positions).first(skips_value ? 2 : layout_.positions.size());
    return std::ranges::count(roles, field) + std::ranges::count(taken_, field) == 0 &&
           field != found_.event;
  }

  // The training file's field, if this file has it too.
  std::optional<uint32_t> Remembered(const std::string& name) const {
    const bool comparable = ParseNumber<size_t>(name) ? sample_.width == hints_.training.field_count
                                                      : layout_.header && !name.empty();
    if (!comparable) return std::nullopt;
    const StatusOr<uint32_t> field = FindField(sample_, "", name);
    return field.ok() ? std::optional(*field) : std::nullopt;
  }

  // A later file may lack the field that an option named for the training file.
  StatusOr<std::optional<uint32_t>> Named(std::string_view option, const std::string& name) const {
    const StatusOr<uint32_t> field = FindField(sample_, option, name);
    if (!field.ok() && !hints_.training.positions.empty()) return std::optional<uint32_t>();
    RETURN_IF_ERROR(field.status());
    return std::optional(*field);
  }

  Status InAnotherRole(std::string_view option, uint32_t field) const {
    return InputError(
        "field {} cannot serve {}, since it is the row, the column, the value or ignored",
        Quote(NameOrPosition(sample_, field, layout_.header)), option);
  }

  bool HasQuantity() const {
    const std::string name = NameOf(layout_.positions[2]);
    const FieldOrder& training = hints_.training;
    return layout_.positions[2] != found_.event &&
           (!layout_.header || !options_.fields.empty() || IsCountLabel(name) ||
            (!training.events.empty() && training.names.size() == 3 &&
             training.names[2] == AsUtf8(name)));
  }

  Status FindEvents() {
    const EventWeights& events = EventsOf(options_, hints_);
    if (events.empty()) {
      if (options_.event_field.empty()) return OkStatus();
      return InputError("--event-field needs --events, to give each kind its weight");
    }
    std::optional<uint32_t> field;
    if (!options_.event_field.empty()) {
      ASSIGN_OR_RETURN(field, Named("--event-field", options_.event_field));
    } else {
      field = Remembered(hints_.training.event_field);
      if (!field && layout_.header) field = FieldLabelledAsEvents(sample_);
    }
    if (!field) {
      if (!hints_.training.positions.empty()) return OkStatus();
      return InputError(
          "--events needs a field of kinds, and none is named like event or action; name it with "
          "--event-field");
    }
    if (field == layout_.positions[0] || field == layout_.positions[1] ||
        std::ranges::count(taken_, *field) > 0)
      return InAnotherRole("--events", *field);
    found_.event = field;
    found_.event_field = NameOrPosition(sample_, *field, layout_.header);
    found_.events = events;
    if (layout_.positions.size() == 3 && !HasQuantity()) layout_.positions.pop_back();
    return OkStatus();
  }

  TimeForm FormOf(uint32_t field) const {
    std::vector<std::string> texts;
    for (const SampleRecord& record : std::span(sample_.records).subspan(layout_.header ? 1 : 0)) {
      if (field < record.fields.size()) texts.push_back(record.fields[field]);
    }
    return FormOfTimes(texts, IsDateLabel(NameOf(field)));
  }

  // Higher for a field that is more surely the lines' times, and 0 for one that is not.
  int ClaimToTimes(uint32_t field) const {
    const std::string name = NameOf(field);
    if (IsAttributeDateLabel(name)) return 0;
    const int by_name = IsTimestampLabel(name)   ? 3
                        : IsMomentLabel(name)    ? 2
                        : MayBeMomentLabel(name) ? 1
                                                 : 0;
    const TimeForm form = FormOf(field);
    const bool dated =
        form == TimeForm::kEpochs || form == TimeForm::kCompact || form == TimeForm::kSerial;
    // Codes can be spelt like 2024-05, but hardly like a whole date.
    const bool plainly_dates = form == TimeForm::kDates && (by_name > 0 || HoldsWholeDates(field));
    if (plainly_dates || (dated && (by_name > 0 || name.empty()))) return 10 + by_name;
    if (by_name < 2) return 0;
    return form == TimeForm::kUnreadable ? 1 : by_name;
  }

  bool HoldsWholeDates(uint32_t field) const {
    constexpr size_t kShortestWholeDate = 8;
    const FieldProfile profile = Profile(field);
    const std::vector<std::string>& last = sample_.records.back().fields;
    return 2 * profile.dates > profile.lines - profile.missing ||
           (field < last.size() && last[field].size() >= kShortestWholeDate &&
            IsDate(last[field]) && !FindDateFields(last[field]).value_or(DateFields()).day_of_year);
  }

  FieldProfile Profile(uint32_t field) const {
    return ProfileField(sample_, ValueParser("", {}), field, layout_.header ? 1 : 0);
  }

  // Readings in time need no second clock.
  bool AreIdsTimes() const {
    const uint32_t shared = layout_.positions[options_.transpose ? 1 : 0];
    return IsTimeLabel(NameOf(shared)) || 2 * Profile(shared).dates > sample_.records.size();
  }

  std::optional<uint32_t> LikeliestTimes() const {
    constexpr size_t kMostInspected = 200;
    std::optional<uint32_t> best;
    int best_claim = 0;
    for (uint32_t field = 0; field < std::min(sample_.width, kMostInspected); ++field) {
      const int claim = IsFree(field) ? ClaimToTimes(field) : 0;
      if (claim <= best_claim) continue;
      best = field;
      best_claim = claim;
    }
    return best && !AreIdsTimes() ? best : std::nullopt;
  }

  Status FindTimes() {
    const std::string& trained = hints_.training.time_field;
    if ((options_.timestamp.empty() ? trained : options_.timestamp) == kNoTimeField) {
      found_.time_field = kNoTimeField;
      return OkStatus();
    }
    std::optional<uint32_t>& field = found_.time;
    if (NamesATimeField(options_)) {
      ASSIGN_OR_RETURN(field, Named("--timestamp", options_.timestamp));
      if (field && !IsFree(*field)) return InAnotherRole("--timestamp", *field);
    } else {
      field = Remembered(trained);
    }
    if (!field || !IsFree(*field)) field = LikeliestTimes();
    if (!field) return OkStatus();
    found_.time_form = FormOf(*field);
    found_.time_field = NameOrPosition(sample_, *field, layout_.header);
    if (found_.time_field == kNoTimeField) found_.time_field = std::to_string(*field + 1);
    return OkStatus();
  }

  const Sample& sample_;
  const InputOptions& options_;
  const LayoutHints& hints_;
  const std::vector<uint32_t>& taken_;
  Layout& layout_;
  SideFields found_;
};

}  // namespace

void SideFields::NoteIn(FieldOrder& order) const {
  order.time_field = time_field;
  order.event_field = event_field;
  order.events = events;
}

StatusOr<std::vector<uint32_t>> ClaimedFields(const Sample& sample, const InputOptions& options) {
  std::vector<uint32_t> fields;
  if (NamesATimeField(options)) {
    ASSIGN_OR_RETURN(fields.emplace_back(), FindField(sample, "--timestamp", options.timestamp));
  }
  if (!options.event_field.empty()) {
    ASSIGN_OR_RETURN(fields.emplace_back(),
                     FindField(sample, "--event-field", options.event_field));
  } else if (const auto field = FieldLabelledAsEvents(sample); field && !options.events.empty()) {
    fields.push_back(*field);
  }
  return fields;
}

StatusOr<SideFields> FindSideFields(const Sample& sample, const InputOptions& options,
                                    const LayoutHints& hints, const std::vector<uint32_t>& taken,
                                    Layout& layout) {
  return SideFieldJudge(sample, options, hints, taken, layout).Judge();
}

}  // namespace fedmc::node
