#include "node/reading/field_survey.h"

#include <algorithm>
#include <map>

#include <cmath>
#include "absl/container/flat_hash_set.h"
#include "common/base/text.h"
#include "common/files/checksum.h"
#include "node/input/field_names.h"
#include "node/input/field_profile.h"
#include "node/input/layout.h"

namespace fedmc::node {
namespace {

// More kinds of text than these among numbers are no codes for a missing value.
constexpr size_t kMostWords = 6;

InputOptions Formatted(InputOptions options) {
  options.formatted = true;
  return options;
}

bool NamesAnId(const std::string& name) {
  const NamedRoles roles = FindNamedRoles({name});
  return IsIdLabel(name) || EndsInId(name) || IsCodeLabel(name) || IsReferenceLabel(name) ||
         (name.size() > 1 && !IsTimeLabel(name) && !(roles[0].empty() && roles[1].empty()));
}

// As in 13:30, 1:30p or 13.30.00.
bool IsTimeOfDay(std::string_view text) {
  constexpr size_t kLongest = 15;
  const bool dotted = text.size() == 8 && text[2] == '.' && text[5] == '.' && text.ends_with("00");
  return text.size() <= kLongest && text[0] >= '0' && text[0] <= '9' &&
         (text.find(':') <= 2 || dotted);
}

}  // namespace

FieldSurvey::FieldSurvey(const Sample& sample, const InputOptions& options)
    : sample_(sample), options_(options) {
  header_ = HasHeader(sample, Formatted(options)) ||
            (options.header.empty() && NamesRowAndColumn(sample.records[0].fields));
  for (uint32_t field = 0; field < sample.width; ++field) fields_.push_back(Survey(field));
  for (const auto& [names, found] :
       {std::pair(&options.ignore, &ignored_), std::pair(&options.id_fields, &given_ids_)}) {
    for (const std::string& name : *names) {
      if (const StatusOr<uint32_t> field = FindField(sample, "", name); field.ok())
        found->push_back(*field);
    }
  }
  std::vector<bool> kept(width(), options.keep.empty());
  for (const std::string& pattern : options.keep) {
    for (const uint32_t field : FindMatchingFields(sample, "", pattern).value_or(FieldList()))
      kept[field] = true;
  }
  for (const uint32_t field : OfKind(Kind::kMeasure)) {
    if (!kept[field]) ignored_.push_back(field);
  }
  // "Hours" or "day" with no year beside it is a quantity like any other.
  if (std::ranges::none_of(TimeKeys(), [&](const FieldList& key) {
        return fields_[key.back()].kind == Kind::kTimePart;
      })) {
    for (const uint32_t field : OfKind(Kind::kTimePart)) fields_[field].kind = Kind::kMeasure;
  }
}

const std::string& FieldSurvey::Cell(size_t line, uint32_t field) const {
  static const std::string kNone;
  const std::vector<std::string>& cells = sample_.records[line + (header_ ? 1 : 0)].fields;
  return field < cells.size() ? cells[field] : kNone;
}

FieldSurvey::Field FieldSurvey::Survey(uint32_t field) const {
  const std::vector<std::string>& top = sample_.records[0].fields;
  const ValueParser plain(options_);
  const ValueParser formatted(Formatted(options_));
  Field found{header_ && field < top.size() ? top[field] : ""};
  std::map<std::string_view, size_t> counts;
  for (size_t line = 0; line < lines(); ++line) ++counts[Cell(line, field)];
  size_t numbers = 0;
  size_t wholes = 0;
  size_t dates = 0;
  size_t clocks = 0;
  for (const auto& [cell, count] : counts) {
    const FieldKind kind = plain.Classify(cell);
    if (kind == FieldKind::kMissing) continue;
    found.filled += count;
    ++found.distinct;
    if (kind != FieldKind::kText) {
      if (std::isinf(ParseNumber<double>(cell).value_or(0))) found.words.emplace_back(cell);
      numbers += count;
      wholes += kind == FieldKind::kWhole ? count : 0;
    } else if (IsTimeOfDay(cell)) {
      clocks += count;
    } else if (IsDate(cell)) {
      dates += count;
    } else if (formatted.Classify(cell) != FieldKind::kText) {
      found.formatted += count;
    } else if (found.words.size() <= kMostWords) {
      found.words.emplace_back(cell);
    }
  }
  found.whole = wholes == found.filled;
  // Some codes such as 85123A, or lists such as 3;1, show that the numbers among them are no
  // quantities.
  const bool is_code = (NamesAnId(found.name) && numbers < found.filled) ||
                       std::ranges::any_of(found.words, [](const std::string& word) {
                         return word.find_first_of(";|") != std::string::npos;
                       });
  found.text = 2 * (numbers + found.formatted) <= found.filled || is_code;
  found.kind = found.filled == 0                ? Kind::kEmpty
               : 10 * dates > 9 * found.filled  ? Kind::kTime
               : 10 * clocks > 9 * found.filled ? Kind::kClock
               : found.text                     ? Kind::kLabel
                                                : KindOfNumbers(field, found);
  return found;
}

FieldSurvey::Kind FieldSurvey::KindOfNumbers(uint32_t field, const Field& found) const {
  constexpr double kFirstEpoch = 1e8;
  constexpr double kFirstSerialDay = 20'000;
  const std::string& name = found.name;
  if (TimePartOf(name) != TimePart::kNone) return Kind::kTimePart;
  // The name is not enough: Ts is also the soil's temperature.
  const std::string& last = Cell(lines() - 1, field);
  const bool is_named_as_time = MayBeMomentLabel(name) ||
                                Lowercase(name).starts_with("timestamp") ||
                                Lowercase(name).starts_with("yyyymm");
  const bool are_dates = found.whole && IsDate(last) && IsDate(Cell(0, field));
  const bool is_large =
      ParseNumber<double>(last).value_or(0) > (IsDateLabel(name) ? kFirstSerialDay : kFirstEpoch);
  if (is_named_as_time && (are_dates || is_large || StepsEvenly({field}))) return Kind::kTime;
  if (IsAboutAResponse(name) && std::ranges::any_of(sample_.records[0].fields, IsRespondentLabel))
    return Kind::kLabel;
  if (header_ && CountsLines(sample_, field) &&
      (field == 0 || IsCounterLabel(name) || NamesAnId(name)))
    return Kind::kCounter;
  return found.whole && (NamesAnId(name) || (header_ && field == 0 && IsIndexLabel(name)))
             ? Kind::kLabel
             : Kind::kMeasure;
}

FieldList FieldSurvey::OfKind(Kind kind) const {
  FieldList fields;
  for (uint32_t field = 0; field < width(); ++field) {
    if (fields_[field].kind == kind && std::ranges::count(ignored_, field) == 0)
      fields.push_back(field);
  }
  return fields;
}

std::vector<FieldList> FieldSurvey::TimeKeys() const {
  using enum TimePart;
  std::vector<FieldList> keys;
  const FieldList times = OfKind(Kind::kTime);
  const FieldList clocks = OfKind(Kind::kClock);
  const FieldList parts = OfKind(Kind::kTimePart);
  const auto part_of = [&](uint32_t field) { return TimePartOf(fields_[field].name); };
  for (const uint32_t time : times) {
    if (const auto hour = std::ranges::find(parts, kHour, part_of);
        hour != parts.end() && !IsKey({time}) && Cell(0, time).find(':') == std::string::npos)
      keys.push_back({time, *hour});
    const auto clock = std::ranges::lower_bound(clocks, time);
    if (clock != clocks.end() && Cell(0, time).find(':') == std::string::npos)
      keys.push_back({time, *clock});
    if (!IsAttributeDateLabel(fields_[time].name)) keys.push_back({time});
  }
  FieldList longest;
  for (const std::vector<TimePart>& order :
       {std::vector{kYear, kMonth, kDay, kHour, kMinute}, std::vector{kYear, kDayOfYear, kHour}}) {
    FieldList key;
    for (const TimePart part : order) {
      const auto found = std::ranges::find(parts, part, part_of);
      if (found == parts.end()) break;
      key.push_back(*found);
    }
    if (key.size() > longest.size()) longest = key;
  }
  if (longest.size() > 1) keys.push_back(longest);
  if (keys.empty() && !clocks.empty()) keys.push_back({clocks[0]});
  return keys;
}

size_t FieldSurvey::Distinct(const FieldList& fields) const {
  absl::flat_hash_set<uint64_t> seen;
  for (size_t line = 0; line < lines(); ++line) {
    uint64_t hash = 0;
    for (const uint32_t field : fields) hash = Hash(Cell(line, field), hash);
    seen.insert(hash);
  }
  return seen.size();
}

bool FieldSurvey::IsKey(const FieldList& fields) const {
  return AreFewRepeats(lines() - Distinct(fields), lines());
}

bool FieldSurvey::StepsEvenly(const FieldList& time_key) const {
  std::map<double, size_t> steps;
  std::optional<double> last;
  for (size_t line = 0; line < lines(); ++line) {
    std::string text;
    for (const uint32_t field : time_key)
      text.append(text.empty() ? "" : " ").append(Cell(line, field));
    std::optional<double> time;
    for (const TimeReading reading : {TimeReading::kDayFirst, TimeReading::kMonthFirst,
                                      TimeReading::kDayOfYear, TimeReading::kNumbers})
      time = time ? time : TimeOf(text, reading);
    if (time && last && *time != *last && 2 * ++steps[static_cast<float>(*time - *last)] >= lines())
      return true;
    last = time;
  }
  return false;
}

std::string FieldSurvey::Spell(const FieldList& fields, std::string_view separator) const {
  constexpr size_t kLongestName = 24;
  std::vector<std::string> names;
  for (const uint32_t field : fields)
    names.push_back(
        NameOrPosition(sample_, field, header_ && fields_[field].name.size() <= kLongestName));
  return Join(names, separator);
}

void FieldSurvey::AddNeedsOf(const FieldList& measures, Reading& reading) const {
  std::vector<std::string> words;
  bool formatted = false;
  for (const uint32_t measure : measures) {
    const Field& field = fields_[measure];
    formatted = formatted || field.formatted > 0;
    // Among bare numbers, one with a letter after it may be a slip.
    if (field.formatted > 0 && 10 * field.formatted < 9 * field.filled)
      reading.needs_consent = true;
    for (const std::string& word : field.words) {
      if (std::ranges::count(words, word) == 0) words.push_back(word);
    }
  }
  if (formatted) reading.Add("formatted");
  // A value beyond a limit is not missing.
  const auto may_be_missing = [](const std::string& word) {
    return word[0] != '<' && word[0] != '>' && Printable(word) == word;
  };
  if (words.size() > kMostWords || !std::ranges::all_of(words, may_be_missing)) return;
  for (const std::string& word : words) reading.Add("missing", word).needs_consent = true;
}

}  // namespace fedmc::node
