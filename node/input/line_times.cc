#include "node/input/line_times.h"

#include <algorithm>
#include <array>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "common/base/text.h"
#include "common/time/date_fields.h"
#include "node/input/values.h"

namespace fedmc::node {
namespace {

// In 1973. Smaller numbers are taken for counts.
constexpr double kFirstEpoch = 1e8;
constexpr double kFirstCompactDate = 19000101;

std::optional<double> NumberInTime(std::string_view text) {
  if (const auto whole = ParseNumber<int64_t>(text)) return static_cast<double>(*whole);
  const size_t comma = text.find(',');
  if (comma == std::string_view::npos) return ParseNumber<double>(text);
  std::string with_point(text);
  with_point[comma] = '.';
  return ParseNumber<double>(with_point);
}

std::optional<double> TimeOfCompactDate(double number) {
  if (number < kFirstCompactDate || number > 2.1e13 || number != std::floor(number))
    return std::nullopt;
  return TimeOf(std::to_string(static_cast<int64_t>(number)), TimeReading::kDates);
}

// As seconds, a number of 1e11 would be past the year 5000.
double SecondsOfEpoch(double number) {
  const double size = std::abs(number);
  return number / (size < 1e11 ? 1 : size < 1e14 ? 1e3 : size < 1e17 ? 1e6 : 1e9);
}

// From 1954 to 2091.
bool IsSerialDay(double number) { return number >= 20'000 && number < 70'000; }

double SecondsOfSerialDay(double number) {
  constexpr double kSerialOf1970 = 25'569;
  return std::round((number - kSerialOf1970) * 86'400);
}

// An open day has the digits of its date in decimal places, above these marks.
constexpr uint32_t kPaddedDay = 1;
constexpr uint32_t kShortYear = 2;
constexpr uint32_t kDottedDay = 4;
constexpr uint32_t kOpenDay = 8;
constexpr uint32_t kDayMarks = 16;

uint32_t PackOpenDay(const DateFields& date) {
  const auto digits =
      static_cast<uint32_t>((date.year.value * 100 + date.month.value) * 100 + date.day.value);
  return digits * kDayMarks + kOpenDay + (date.day.digits == 2 ? kPaddedDay : 0) +
         (date.year.digits == 2 ? kShortYear : 0) + (date.dotted ? kDottedDay : 0);
}

std::string SpellOpenDay(uint32_t day) {
  const uint32_t digits = day / kDayMarks;
  const bool short_year = (day & kShortYear) != 0;
  const char mark = (day & kDottedDay) != 0 ? '.' : '/';
  // Without a time of day, 1.10.12 would pass for a version.
  return fmt::format("{:0{}}{}{}{}{:0{}} 0:00", digits % 100, (day & kPaddedDay) != 0 ? 2 : 1, mark,
                     digits / 100 % 100, mark, digits / 10000 % (short_year ? 100 : 10000),
                     short_year ? 2 : 4);
}

TimeForm FormOfTime(std::string_view text, bool named_as_dates) {
  if (const std::optional<double> number = NumberInTime(text)) {
    if (TimeOfCompactDate(*number)) return TimeForm::kCompact;
    if (named_as_dates && IsSerialDay(*number)) return TimeForm::kSerial;
    return *number >= kFirstEpoch ? TimeForm::kEpochs : TimeForm::kNumbers;
  }
  if (!IsDate(text)) return TimeForm::kUnreadable;
  return text.find(':') <= 2 ? TimeForm::kClocks : TimeForm::kDates;
}

}  // namespace

TimeForm FormOfTimes(std::span<const std::string> texts, bool named_as_dates) {
  const ValueParser values("", {});
  std::array<size_t, static_cast<size_t>(TimeForm::kDates) + 1> counts{};
  for (const std::string& text : texts) {
    if (text != "0" && values.Classify(text) != FieldKind::kMissing)
      ++counts[static_cast<size_t>(FormOfTime(Trim(text), named_as_dates))];
  }
  return static_cast<TimeForm>(std::ranges::max_element(counts) - counts.begin());
}

LineTime TimeParser::Parse(std::string_view text) {
  if (form_ == TimeForm::kEpochs) return ParseAfresh(text);
  if (text != last_text_) {
    last_text_ = text;
    last_time_ = ParseAfresh(text);
  }
  return last_time_;
}

LineTime TimeParser::OfNumber(double number) const {
  constexpr double kLargestTime = 1e19;
  if (!(std::abs(number) < kLargestTime)) return {};
  if (form_ == TimeForm::kNumbers || form_ == TimeForm::kUnreadable)
    return {SecondsOfEpoch(number)};
  // Among true times, these stand for an unknown one.
  if (number == 0 || number == -1) return {};
  if (form_ == TimeForm::kEpochs) return {SecondsOfEpoch(number)};
  if (form_ == TimeForm::kSerial && number < kFirstCompactDate) return {SecondsOfSerialDay(number)};
  if (const std::optional<double> date = TimeOfCompactDate(number)) return {*date};
  return form_ == TimeForm::kDates && number >= kFirstEpoch ? LineTime{SecondsOfEpoch(number)}
                                                            : LineTime{};
}

LineTime TimeParser::ParseAfresh(std::string_view text) const {
  text = Trim(text);
  const bool has_dashes = text.size() > 7 && text[4] == '-';
  if (const auto number = has_dashes ? std::nullopt : NumberInTime(text)) return OfNumber(*number);
  const bool year_first =
      text.size() > 4 && std::ranges::all_of(text.substr(0, 4), absl::ascii_isdigit);
  const std::optional<DateFields> date = year_first ? std::nullopt : FindDateFields(text);
  if (!date || !date->swappable) return {TimeOf(text, TimeReading::kDates).value_or(NAN)};
  const std::optional<int> clock = SecondsIntoUtcDay(*date);
  return clock ? LineTime{*clock + date->fraction, PackOpenDay(*date)} : LineTime{};
}

StatusOr<TimeReading> LineTimes::SettleDays(TimeReading dates, TimeReading usual) {
  if (open_days_.empty()) return dates;
  absl::flat_hash_map<uint32_t, size_t> places;
  Ids days;
  for (const uint32_t day : open_days_) {
    if (day != 0 && places.try_emplace(day, days.size()).second) days.push_back(SpellOpenDay(day));
  }
  if (!SettlesDates(dates)) {
    ASSIGN_OR_RETURN(dates, SettleDates(days, usual));
  }
  std::vector<double> starts;
  for (const std::string& day : days) starts.push_back(TimeOf(day, dates).value_or(NAN));
  for (size_t i = 0; i < open_days_.size(); ++i) {
    if (open_days_[i] != 0) seconds_[i] += starts[places[open_days_[i]]];
  }
  return dates;
}

std::vector<double> LineTimes::Settle(TimeReading dates, TimeReading usual,
                                      const std::function<uint64_t(uint64_t)>& line_of,
                                      FieldOrder& order, std::vector<std::string>& warnings) && {
  if (seconds_.empty()) return {};
  const std::string& field = order.time_field;
  const StatusOr<TimeReading> reading = SettleDays(dates, usual);
  if (!reading.ok()) {
    warnings.push_back(fmt::format(
        "the dates in field {} could have the day or the month first, so its times are not used; "
        "pass --dates day-first or --dates month-first",
        Quote(field)));
    return {};
  }
  const auto is_unread = [](double time) { return std::isnan(time); };
  if (const size_t unread = std::ranges::count_if(seconds_, is_unread); unread > 0) {
    const bool most = 2 * unread > seconds_.size();
    warnings.push_back(fmt::format(
        "{} an empty or unreadable time in field {}, first line {}; {}",
        Count(unread, "line has", "lines have"), Quote(field),
        line_of(std::ranges::find_if(seconds_, is_unread) - seconds_.begin()),
        most ? "that is most of them, so no times are used. Write them as 2024-05-01 13:30 or as "
               "seconds since 1970, or pass --timestamp with another field, or with none"
             : "such a line counts, but without a time"));
    if (most) return {};
  }
  if (SettlesDates(*reading)) order.time_dates = *reading;
  return std::move(seconds_);
}

}  // namespace fedmc::node
