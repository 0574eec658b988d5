#include "common/time/timeline.h"

#include <algorithm>
#include <numeric>

#include "common/base/log.h"
#include "common/base/text.h"

namespace fedmc {
namespace {

// A line of totals, or one slip, would otherwise turn time off unseen.
void WarnIfNearlyDates(const Ids& ids, std::string_view outcome) {
  constexpr size_t kSample = 20;
  const std::span<const std::string> head(ids.data(), std::min(ids.size(), kSample));
  if (2 * static_cast<size_t>(std::ranges::count_if(head, IsDate)) <= head.size()) return;
  Warn("the row id {} is no date or time, as the others seem to be, so {}",
       Quote(*std::ranges::find_if_not(ids, IsDate)), outcome);
}

}  // namespace

bool AreDates(const Ids& ids) { return std::ranges::all_of(ids, IsDate); }

StatusOr<TimeReading> ChooseTimeReading(const Ids& ids, bool insist, TimeReading dates) {
  if (!AreDates(ids)) {
    WarnIfNearlyDates(ids, insist ? "the rows are taken to be even steps, in the order given"
                                  : "the order of the rows is not used");
    if (!insist) return TimeReading::kNone;
    return TimesOf(ids, TimeReading::kNumbers).empty() ? TimeReading::kPlaces
                                                       : TimeReading::kNumbers;
  }
  ASSIGN_OR_RETURN(const TimeReading reading,
                   SettlesDates(dates) ? StatusOr<TimeReading>(dates) : SettleDates(ids));
  const auto misfit =
      std::ranges::find_if(ids, [&](const std::string& id) { return !TimeOf(id, reading); });
  if (misfit == ids.end()) return reading;
  return InputError(
      "the row id {} is no date with the {} first, which {}; correct it, or pass --time off",
      Quote(*misfit), reading == TimeReading::kDayFirst ? "day" : "month",
      SettlesDates(dates) ? "--dates asks for" : "the other ids have");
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
  std::vector<size_t> order(ids.size());
  std::iota(order.begin(), order.end(), 0);
  const auto time_at = [&](size_t j) { return times[j]; };
  std::ranges::stable_sort(order, {}, time_at);
  order.erase(std::ranges::unique(order, {}, time_at).begin(), order.end());
  Ids sorted;
  for (const size_t j : order) sorted.push_back(std::move(ids[j]));
  ids = std::move(sorted);
}

double StepOf(std::span<const double> times) {
  if (times.size() < 2) return 1;
  std::vector<double> steps;
  for (size_t j = 1; j < times.size(); ++j) steps.push_back(times[j] - times[j - 1]);
  const auto middle = steps.begin() + (std::ssize(steps) - 1) / 2;
  std::ranges::nth_element(steps, middle);
  return *middle;
}

}  // namespace fedmc
