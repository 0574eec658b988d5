#include <algorithm>

#include "node/input/field_names.h"
#include "node/input/field_profile.h"
#include "node/input/word_fields.h"
#include "node/reading/candidates.h"

namespace fedmc::node {
namespace {

struct LineKey {
  FieldList fields;  // none if the lines are to be numbered, or if an option has named them
  int points;
};

// A mass spectrometer's table has several measures of each sample, among dozens of counts and
// scores. The pattern of the best that it has; or empty.
std::string IntensitiesAmong(const FieldSurvey& fields, const FieldList& measures) {
  for (const std::string start :
       {"LFQ intensity ", "Reporter intensity corrected ", "Intensity "}) {
    const auto count = static_cast<size_t>(std::ranges::count_if(
        measures, [&](uint32_t field) { return fields[field].name.starts_with(start); }));
    if (count > 1) return count < measures.size() ? start + "*" : "";
  }
  return "";
}

std::vector<LineKey> KeysOfLines(const FieldSurvey& fields, const InputOptions& options) {
  using Kind = FieldSurvey::Kind;
  constexpr size_t kMostLabels = 4;
  if (!options.id_fields.empty() || options.layout == "grid") return {{{}, Reading::kConvincing}};
  std::vector<LineKey> keys;
  for (const FieldList& time : fields.TimeKeys()) {
    // Repeats that a label tells apart are no change of the clocks.
    const bool needs_a_label =
        fields.Distinct(time) < fields.lines() &&
        std::ranges::any_of(fields.OfKind(Kind::kLabel), [&](uint32_t label) {
          FieldList both = time;
          both.push_back(label);
          return 2 * fields[label].distinct < fields.lines() &&
                 fields.Distinct(both) == fields.lines();
        });
    if (fields.IsKey(time) && !needs_a_label)
      keys.push_back({time, fields.StepsEvenly(time) ? 8 : 5});
  }
  FieldList repeating;
  for (const uint32_t label : fields.OfKind(Kind::kLabel)) {
    const FieldSurvey::Field& field = fields[label];
    if (!AreFewRepeats(fields.lines() - field.filled, fields.lines()) || field.distinct < 2)
      continue;
    if (field.distinct == field.filled) {
      keys.push_back({{label},
                      IsRespondentLabel(field.name)                  ? 9
                      : IsCornerLabel(field.name) && fields.header() ? 6
                      : label == 0                                   ? 4
                                                                     : 2});
    } else if (repeating.size() < kMostLabels) {
      repeating.push_back(label);
    }
  }
  for (const uint32_t counter : fields.OfKind(Kind::kCounter))
    keys.push_back({{counter}, counter == 0 ? 4 : 3});
  // A patient and a visit, or a patient and a date.
  for (const uint32_t first : repeating) {
    std::vector<FieldList> seconds = fields.TimeKeys();
    for (const uint32_t second : repeating) {
      if (second > first) seconds.push_back({second});
    }
    for (FieldList& key : seconds) {
      key.insert(key.begin(), first);
      if (fields.Distinct(key) == fields.lines())
        keys.push_back({key, IsIdLabel(fields[first].name) ? 3 : 2});
    }
  }
  // Whole numbers under names that say nothing: an id, or a person and a wave.
  const auto is_whole = [&](uint32_t field) {
    return fields[field].kind == Kind::kMeasure && fields[field].whole &&
           fields[field].filled == fields.lines();
  };
  constexpr size_t kMostWaves = 30;
  if (fields.header() && fields.width() > 3 && is_whole(0)) {
    if (fields[0].distinct == fields.lines()) {
      keys.push_back({{0}, 2});
    } else if (is_whole(1) && fields[1].distinct <= kMostWaves &&
               2 * fields[0].distinct <= fields.lines() &&
               fields.Distinct({0, 1}) == fields.lines()) {
      keys.push_back({{0, 1}, 2});
    }
  }
  if (options.layout.empty() && fields.header()) keys.push_back({{}, 1});
  std::ranges::stable_sort(keys, std::greater(), &LineKey::points);
  // Where the best ids fail, some line is damaged, and lesser ones would only hide that.
  std::erase_if(keys, [best = keys.empty() ? 0 : keys[0].points](const LineKey& key) {
    return key.points < best;
  });
  return keys;
}

}  // namespace

std::vector<Reading> AsTable(const FieldSurvey& fields, const InputOptions& options) {
  using Kind = FieldSurvey::Kind;
  if (!options.fields.empty() ||
      (!options.layout.empty() && options.layout != "wide" && options.layout != "grid"))
    return {};
  const FieldList measures = fields.OfKind(Kind::kMeasure);
  if (measures.empty()) return {};
  std::vector<Reading> readings;
  for (const auto& [key, points] : KeysOfLines(fields, options)) {
    const bool timed = !key.empty() && std::ranges::count(fields.TimeKeys(), key) > 0;
    if (measures.size() < 2 && !timed) continue;
    Reading reading{{}, points, /*needs_consent=*/!fields.header() && !timed};
    const bool numbered = key.empty() && options.id_fields.empty();
    if (options.layout.empty()) reading.Add("layout", numbered ? "grid" : "wide");
    if (options.header.empty()) reading.Add("header", fields.header() ? "yes" : "no");
    if (!key.empty() && (fields.header() || key != FieldList{0}))
      reading.Add("id-fields", fields.Spell(key, ","));
    FieldList others;
    for (const Kind kind :
         {Kind::kTime, Kind::kClock, Kind::kTimePart, Kind::kCounter, Kind::kLabel, Kind::kEmpty}) {
      for (const uint32_t field : fields.OfKind(kind)) {
        const bool is_unused_variable = kind == Kind::kEmpty && !fields[field].name.empty();
        if (std::ranges::count(key, field) > 0 || fields.IsGivenAsId(field) || is_unused_variable)
          continue;
        if (kind == Kind::kLabel && options.transpose &&
            AreLevels(fields[field].distinct, fields[field].filled) &&
            !EndsInId(fields[field].name))
          continue;
        others.push_back(field);
        // Beside plain ids, a field of text is as likely a variable that is to be coded.
        if (kind == Kind::kLabel && key == FieldList{0}) reading.drops_text = true;
      }
    }
    std::ranges::sort(others);
    if (const std::string pattern = IntensitiesAmong(fields, measures);
        !pattern.empty() && options.keep.empty()) {
      reading.Add("keep", pattern);
    } else {
      if (!others.empty()) reading.Add("ignore", fields.Spell(others, ","));
      fields.AddNeedsOf(measures, reading);
    }
    readings.push_back(std::move(reading));
  }
  return readings;
}

}  // namespace fedmc::node
