#include "common/time/timeline.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <set>

#include "common/base/log.h"
#include "common/base/matrix.h"
#include "common/base/text.h"
#include "common/time/date_fields.h"

namespace fedmc {
namespace {

// A line of totals, or one slip, would otherwise turn time off unseen.
void WarnIfNearlyDates(const Ids& ids, std::string_view outcome) {
  constexpr size_t kSample = 20;
  const std::span<const std::string> head(ids.data(), std::min(ids.size(), kSample));
  const auto starts_as_a_date = [](std::string_view id) {
    return IsDate(id) || IsDate(id.substr(0, id.find_first_of("T ")));
  };
  if (2 * static_cast<size_t>(std::ranges::count_if(head, starts_as_a_date)) <= head.size()) return;
  if (const auto misfit = std::ranges::find_if_not(ids, IsDate); misfit != ids.end()) {
    Warn("the row id {} is no date or time in a known spelling, so {}", Quote(*misfit), outcome);
  } else {
    Warn("row ids such as {} are ranges of time, so {}", Quote(ids.front()), outcome);
  }
}

// Large numbers, of which the first few rise in even steps.
bool AreUnixTimes(const Ids& ids) {
  constexpr ptrdiff_t kSample = 8;
  if (std::ssize(ids) < kSample) return false;
  const std::vector<double> times =
      TimesOf({ids.begin(), ids.begin() + kSample}, TimeReading::kNumbers);
  return !times.empty() && times[0] > 1e8 && StepOf(times) >= 10 && std::ranges::is_sorted(times) &&
         std::fmod(times.back() - times[0], StepOf(times)) == 0;
}

// Years, or steps of a clock that has been running: numbers that rise evenly, and do not merely
// count the rows.
bool AreEvenSteps(const Ids& ids) {
  constexpr size_t kFewest = 8;
  const std::vector<double> times = TimesOf(ids, TimeReading::kNumbers);
  if (times.size() < kFewest || !Ascend(times)) return false;
  const double step = StepOf(times);
  const bool are_years = times.front() >= 1700 && times.back() <= 2100;
  return (are_years || (step < 1 && step > 0)) &&
         times.back() - times.front() < 2 * step * static_cast<double>(times.size());
}

void WarnOfStrays(const Ids& ids, const std::vector<double>& times) {
  const std::span<const double> usual = WithoutStrays(times);
  if (usual.size() == times.size()) return;
  Warn("{} far from all the other times, first {}; a clock may have been wrong",
       Count(times.size() - usual.size(), "row lies", "rows lie"),
       Quote(usual.data() > times.data() ? ids.front() : ids[usual.size()]));
}

// In 08:00-09:00 the second time would pass for a zone. But a zone does not follow the clock.
bool AreRanges(const Ids& ids) {
  constexpr int kDay = 86400;
  std::set<int> zones;
  std::set<int> lengths;
  for (const std::string& id : ids) {
    const std::optional<DateFields> fields = FindDateFields(id);
    if (!fields || fields->zone_seconds > 0) return false;
    const int clock = 60 * (60 * fields->hour.value + fields->minute.value);
    zones.insert(fields->zone_seconds);
    lengths.insert((2 * kDay - fields->zone_seconds - clock) % kDay);
  }
  return zones.size() > lengths.size() || (!zones.empty() && *zones.begin() < -kDay / 2);
}

// Times of day that pass midnight, or short years that pass 1968, are put in the wrong order.
void WarnIfWrapped(const Ids& ids, const std::vector<double>& times) {
  const std::optional<DateFields> first = FindDateFields(ids.front());
  const auto drop = std::ranges::is_sorted_until(times);
  if (!first || first->year.digits == 4 || drop == times.end() || times.end() - drop < 2 ||
      !std::is_sorted(drop, times.end()) || times.back() > times.front())
    return;
  const size_t j = drop - times.begin();
  Warn(
      "the row id {} is read as earlier than {} before it; if it is later, give whole dates with "
      "four-digit years",
      Quote(ids[j]), Quote(ids[j - 1]));
}

}  // namespace

bool AreDates(const Ids& ids) {
  if (std::ranges::all_of(ids, IsDate)) return !AreRanges(ids);
  return !TimesOf(ids, TimeReading::kDayOfYear).empty() && HasDaysOfYear(ids);
}

StatusOr<TimeReading> ChooseTimeReading(const Ids& ids, bool insist, TimeReading dates) {
  if (!AreDates(ids)) {
    WarnIfNearlyDates(ids, insist ? "the rows are taken to be even steps, in the order given"
                                  : "the order of the rows is not used (see --time)");
    if (!insist && AreUnixTimes(ids))
      Warn("the row ids look like Unix times; pass --time on to use their order");
    if (!insist && AreEvenSteps(ids))
      Warn("the row ids rise in even steps from {}; pass --time on to use their order",
           Quote(ids.front()));
    if (!insist) return TimeReading::kNone;
    return TimesOf(ids, TimeReading::kNumbers).empty() ? TimeReading::kPlaces
                                                       : TimeReading::kNumbers;
  }
  ASSIGN_OR_RETURN(const TimeReading reading,
                   SettlesDates(dates) ? StatusOr<TimeReading>(dates)
                                       : SettleDates(ids, TimeReading::kNone, {}, /*alone=*/true));
  const auto misfit =
      std::ranges::find_if(ids, [&](const std::string& id) { return !TimeOf(id, reading); });
  if (misfit == ids.end()) return reading;
  return InputError("the row id {} is no {} date, which {}; correct it, or pass --time off",
                    Quote(*misfit), NameOf(reading),
                    SettlesDates(dates) ? "--dates asks for" : "the other ids are");
}

std::vector<double> TimesOf(const Ids& ids, TimeReading reading) {
  std::vector<double> times;
  for (const std::string& id : ids) {
    const std::optional<double> time = reading == TimeReading::kPlaces
                                           ? std::optional(static_cast<double>(times.size()))
                                           : TimeOf(id, reading);
    if (!time) return {};
    times.push_back(*time);
  }
  return times;
}

void PutInOrder(TimeReading reading, Ids& ids) {
  const std::vector<double> times = TimesOf(ids, reading);
  if (times.empty()) return;
  if (IsDated(reading)) WarnIfWrapped(ids, times);
  std::vector<size_t> order(ids.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](size_t j) { return times[j]; });
  Ids sorted;
  for (size_t i = 0; i < order.size(); ++i) {
    if (i == 0 || times[order[i]] != times[order[i - 1]])
      sorted.push_back(std::move(ids[order[i]]));
  }
  ids = std::move(sorted);
  if (IsDated(reading)) WarnOfStrays(ids, TimesOf(ids, reading));
}

std::span<const double> WithoutStrays(std::span<const double> times) {
  constexpr size_t kRowsForAStray = 20;
  const size_t most = times.size() / kRowsForAStray;
  if (most == 0) return times;
  const double span = times[times.size() - 1 - most] - times[most];
  size_t first = most;
  size_t end = times.size() - most;
  while (first > 0 && times[first] - times[first - 1] <= span) --first;
  while (end < times.size() && times[end] - times[end - 1] <= span) ++end;
  return times.subspan(first, end - first);
}

double StepOf(std::span<const double> times) {
  if (times.size() < 2) return 1;
  std::vector<double> steps;
  for (size_t j = 1; j < times.size(); ++j) steps.push_back(times[j] - times[j - 1]);
  const auto middle = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::ranges::nth_element(steps, middle);
  return *middle;
}

uint32_t PlaceOfTime(std::span<const double> times, double time) {
  const auto found = std::ranges::lower_bound(times, time);
  return found != times.end() && *found == time ? found - times.begin() : kUnknownId;
}

bool Ascend(std::span<const double> times) {
  return AllFinite(times) && std::ranges::adjacent_find(times, std::greater_equal()) == times.end();
}

}  // namespace fedmc
