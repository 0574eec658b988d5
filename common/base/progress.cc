#include "common/base/progress.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "common/base/text.h"

namespace fedmc {
namespace {

double Within(double highest, double number) { return number > 0 ? std::min(number, highest) : 0; }

std::string RoughDuration(double seconds) {
  constexpr double kMinute = 60;
  constexpr double kHour = 60 * kMinute;
  if (seconds < 1.5 * kMinute) return fmt::format("{:.0f} s", std::ceil(seconds));
  return seconds < 1.5 * kHour ? fmt::format("{:.0f} min", seconds / kMinute)
                               : fmt::format("{:.0f} h", seconds / kHour);
}

}  // namespace

std::string ProgressBar(std::string_view stage, const RunProgress& progress) {
  constexpr size_t kWidth = 16;
  constexpr double kLongest = 1e7;
  const double share = Within(0.99, progress.share);
  const auto filled = static_cast<size_t>(share * kWidth);
  return fmt::format("{:<7} [{}{}] {:>2.0f}%  about {} left", Printable(stage),
                     std::string(filled, '#'), std::string(kWidth - filled, '-'), 100 * share,
                     RoughDuration(std::max(Within(kLongest, progress.seconds_left), 1.0)));
}

}  // namespace fedmc
