#include <algorithm>
#include <functional>

#include "node/input/field_names.h"
#include "node/reading/candidates.h"

namespace fedmc::node {
namespace {

using Kind = FieldSurvey::Kind;

// More than any long file has.
constexpr size_t kMostFields = 64;

bool MayChooseFields(const FieldSurvey& fields, const InputOptions& options) {
  return fields.width() <= kMostFields && options.fields.empty() && options.id_fields.empty() &&
         (options.layout.empty() || options.layout == "long");
}

FieldList Those(FieldList fields, const std::function<bool(uint32_t)>& keep) {
  std::erase_if(fields, std::not_fn(keep));
  return fields;
}

FieldList Both(FieldList first, const FieldList& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

// Those that every line has.
FieldList WholeLabels(const FieldSurvey& fields) {
  return Those(fields.OfKind(Kind::kLabel),
               [&](uint32_t field) { return fields[field].filled == fields.lines(); });
}

bool NamesASource(std::string_view name) { return !FindNamedRoles({std::string(name)})[1].empty(); }

std::optional<uint32_t> NamedValue(const FieldSurvey& fields) {
  const FieldList measures = fields.OfKind(Kind::kMeasure);
  FieldList named = Those(measures, [&](uint32_t field) {
    return fields[field].name.size() > 1 && !FindNamedRoles({fields[field].name})[2].empty();
  });
  if (named.empty())
    named = Those(measures, [&](uint32_t field) { return MayBeValueLabel(fields[field].name); });
  // Such as the votes for a review, beside its rating.
  if (named.size() > 1)
    named = Those(named, [&](uint32_t field) { return 2 * fields[field].filled > fields.lines(); });
  return named.size() == 1 ? std::optional(named[0]) : std::nullopt;
}

// `column` with as few more of `labels` as it takes to tell the lines of a `row` apart, in the
// file's order. Empty if they cannot. A label that seldom repeats would do that for any file.
FieldList Extended(const FieldSurvey& fields, const FieldList& row, FieldList column,
                   FieldList labels) {
  constexpr size_t kMostParts = 4;
  std::erase_if(labels,
                [&](uint32_t field) { return 2 * fields[field].distinct > fields.lines(); });
  std::stable_partition(labels.begin(), labels.end(),
                        [&](uint32_t field) { return IsQuantityLabel(fields[field].name); });
  while (!fields.IsKey(Both(row, column))) {
    if (labels.empty() || column.size() == kMostParts) return {};
    const auto best = std::ranges::max_element(labels, {}, [&](uint32_t field) {
      return fields.Distinct(Both(Both(row, column), {field}));
    });
    column.push_back(*best);
    labels.erase(best);
  }
  std::ranges::sort(column);
  column.erase(std::unique(column.begin(), column.end()), column.end());
  return column;
}

Reading LongReading(const FieldSurvey& fields, const FieldList& row, const FieldList& column,
                    const FieldList& values, int points) {
  Reading reading{{}, points};
  reading.Add("fields", fields.Spell(row, "+") + "," + fields.Spell(column, "+") +
                            (values.empty() ? "" : "," + fields.Spell(values, "+")));
  reading.Add("header", fields.header() ? "yes" : "no");
  fields.AddNeedsOf(values, reading);
  return reading;
}

}  // namespace

std::vector<Reading> AsSeries(const FieldSurvey& fields, const InputOptions& options) {
  if (!MayChooseFields(fields, options)) return {};
  const FieldList labels = WholeLabels(fields);
  const std::optional<uint32_t> value = NamedValue(fields);
  FieldList named;
  for (const auto& names_it : {NamesASource, IsQuantityLabel}) {
    FieldList found = Those(labels, [&](uint32_t field) {
      return names_it(fields[field].name) && std::ranges::count(named, field) == 0;
    });
    std::stable_partition(found.begin(), found.end(),
                          [&](uint32_t field) { return fields[field].text; });
    if (!found.empty() && (value || fields[found[0]].distinct > 1)) named.push_back(found[0]);
  }
  std::vector<Reading> readings;
  for (const FieldList& time : fields.TimeKeys()) {
    const FieldList column = Extended(fields, time, named, labels);
    if (column.empty()) continue;
    const size_t series = fields.Distinct(column);
    // What stays the same within a series, such as a latitude, describes it.
    const FieldList values =
        value ? FieldList{*value} : Those(fields.OfKind(Kind::kMeasure), [&](uint32_t field) {
          return fields.Distinct(Both(column, {field})) > series;
        });
    if (values.empty()) continue;
    constexpr size_t kLongSeries = 20;
    const bool of_people = std::ranges::any_of(
        column, [&](uint32_t field) { return IsPersonLabel(fields[field].name); });
    const bool shares_times = 3 * fields.Distinct(time) <= 2 * fields.lines();
    const bool has_items = std::ranges::any_of(labels, [&](uint32_t field) {
      return fields[field].distinct > kLongSeries &&
             fields.Distinct(Both(column, {field})) > 2 * series;
    });
    const bool are_series =
        fields.lines() >= kLongSeries * series || (shares_times && !named.empty());
    const int points = of_people || has_items || !are_series ? 1
                       : value && !named.empty()             ? 10
                       : shares_times                        ? 7
                                                             : 3;
    readings.push_back(LongReading(fields, time, column, values, points));
  }
  return readings;
}

std::vector<Reading> AsPairsOfIds(const FieldSurvey& fields, const InputOptions& options) {
  if (!MayChooseFields(fields, options)) return {};
  const FieldList labels = Those(fields.OfKind(Kind::kLabel),
                                 [&](uint32_t field) { return fields[field].distinct > 1; });
  // Many fields of text and none of numbers are a table of answers.
  constexpr size_t kMostLabelsOfPairs = 8;
  if (labels.size() < 2 ||
      (labels.size() > kMostLabelsOfPairs && fields.OfKind(Kind::kMeasure).empty()))
    return {};
  const FieldList sources =
      Those(labels, [&](uint32_t field) { return NamesASource(fields[field].name); });
  const FieldList quantities =
      Those(labels, [&](uint32_t field) { return IsQuantityLabel(fields[field].name); });
  if (const std::optional<uint32_t> value = NamedValue(fields);
      value && !sources.empty() && !quantities.empty() && sources[0] != quantities[0])
    return {LongReading(fields, {quantities[0]}, {sources[0]}, {*value}, 6)};
  const auto likeliest = [&](const FieldList& among,
                             const std::function<int(const std::string&)>& points) {
    const uint32_t field = *std::ranges::max_element(
        among, {}, [&](uint32_t one) { return points(fields[one].name); });
    return std::pair(field, std::max(points(fields[field].name), 0));
  };
  const auto id_points = [](const std::string& name) {
    return IsReferenceLabel(name) || IsDescriptionLabel(name) || IsEventLabel(name) ? -1
           : IsIdLabel(name) || IsCodeLabel(name)                                   ? 1
                                                                                    : 0;
  };
  auto [column, column_points] = likeliest(labels, [&](const std::string& name) {
    return (IsPersonLabel(name) ? 2 : 0) + id_points(name);
  });
  auto [row, row_points] = likeliest(
      Those(labels, [taken = column](uint32_t field) { return field != taken; }),
      [&](const std::string& name) {
        return IsPersonLabel(name) ? -2
                                   : (FindNamedRoles({name})[0].empty() ? 0 : 2) + id_points(name);
      });
  const bool has_person = IsPersonLabel(fields[column].name);
  if (!has_person && FindNamedRoles({fields[row].name})[0].empty() && column < row)
    std::swap(row, column);
  const FieldList measures = fields.OfKind(Kind::kMeasure);
  FieldList value =
      Those(measures, [&](uint32_t field) { return IsCountLabel(fields[field].name); });
  if (const std::optional<uint32_t> named = NamedValue(fields)) value = {*named};
  // With no number to go by, another label may be the verdict, such as "liked".
  const bool has_verdict =
      std::ranges::count_if(labels, [&](uint32_t field) {
        return id_points(fields[field].name) == 0 && fields[field].distinct <= 3;
      }) > 0;
  const bool knows_value = value.size() == 1 || (measures.empty() && !has_verdict);
  if (value.empty()) value = measures;
  value.resize(std::min<size_t>(value.size(), 1));
  return {LongReading(fields, {row}, {column}, value,
                      has_person && knows_value && row_points > 0 ? 3 + row_points + column_points
                      : measures.size() < 2                       ? 2
                                                                  : 1)};
}

std::vector<Reading> WithLongerColumn(const FieldSurvey& fields, const FieldList& positions,
                                      const InputOptions& options) {
  if (positions.size() != 3 || fields.width() > kMostFields ||
      std::ranges::max(positions) >= fields.width())
    return {};
  // A day's readings may repeat for want of their time of day.
  FieldList row{positions[0]};
  for (const FieldList& key : fields.TimeKeys()) {
    if (key[0] == positions[0] && key.size() > row.size()) row = key;
  }
  const FieldList labels = Those(WholeLabels(fields), [&](uint32_t field) {
    return std::ranges::count(positions, field) == 0;
  });
  const FieldList column = Extended(fields, row, {positions[1]}, labels);
  if (column.empty() || column.size() + row.size() == 2) return {};
  Reading reading = LongReading(fields, row, column, {positions[2]}, Reading::kConvincing);
  reading.needs_consent |= !options.fields.empty() || fields[positions[0]].kind != Kind::kTime ||
                           IsPersonLabel(fields[positions[1]].name);
  return {reading};
}

}  // namespace fedmc::node
