#include "node/input/packed/statistics_dates.h"

#include <fmt/format.h>
#include <cmath>

#include "common/base/text.h"
#include "common/time/instants.h"

namespace fedmc::node {

std::optional<StoredDates> StoredDates::Of(Package package, std::string_view format) {
  constexpr double kDay = 86400;
  constexpr double kYear1960 = -3653 * kDay;
  constexpr double kGregorianReform = -141428 * kDay;
  std::string name = Lowercase(format);
  if (package == Package::kStata) {
    std::erase(name, '-');
    if (name.starts_with("%td") || name.starts_with("%d"))
      return StoredDates(Shown::kDay, kDay, kYear1960);
    if (name.starts_with("%tc")) return StoredDates(Shown::kMoment, 1e-3, kYear1960);
    if (name.starts_with("%tm")) return StoredDates(Shown::kMonth, 1, 0);
    if (name.starts_with("%tq")) return StoredDates(Shown::kMonth, 3, 0);
    return std::nullopt;
  }
  name.erase(name.find_last_not_of("0123456789.") + 1);
  const auto is_among = [&](std::string_view names) {
    return names.find(" " + name + " ") != std::string_view::npos;
  };
  const double origin = package == Package::kSpss ? kGregorianReform : kYear1960;
  if (is_among(" datetime ymdhms e8601dt b8601dt is8601dt dateampm mdyampm "))
    return StoredDates(Shown::kMoment, 1, origin);
  if (is_among(" time hhmm tod timeampm ")) return StoredDates(Shown::kClock, 1, 0);
  if (is_among(" date adate edate jdate sdate moyr qyr wkyr monyy weekdate worddate e8601da "
               "b8601da is8601da ") ||
      name.starts_with("yymmdd") || name.starts_with("mmddyy") || name.starts_with("ddmmyy"))
    return StoredDates(Shown::kDay, package == Package::kSpss ? 1 : kDay, origin);
  return std::nullopt;
}

std::string StoredDates::Show(double number) const {
  constexpr double kFarthest = 3e11;  // seconds: beyond the year 9999
  const double time = std::round(1000 * (origin_ + unit_ * number)) / 1000;
  if (!(std::abs(time) < kFarthest) || (shown_ == Shown::kClock && (time < 0 || time >= 86400)))
    return fmt::format("{}", number);
  if (shown_ == Shown::kMonth) {
    const double years = std::floor(time / 12);
    return fmt::format("{:.0f}-{:02.0f}", 1960 + years, std::floor(time - 12 * years) + 1);
  }
  const std::string iso = SpellInIso(time);
  const size_t clock = iso.find('T');
  return shown_ == Shown::kDay     ? iso.substr(0, clock)
         : shown_ == Shown::kClock ? iso.substr(clock + 1)
                                   : iso;
}

}  // namespace fedmc::node
