#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace fedmc::node {

enum class Package { kSpss, kStata, kSas };

// A statistics package stores a date as a number, and only the variable's format tells.
class StoredDates {
 public:
  // Empty unless `format`, such as "DATE11" or "%td", shows dates.
  static std::optional<StoredDates> Of(Package package, std::string_view format);

  // As in 2024-05-01, 2024-05-01T13:30:00 or 13:30:00.
  std::string Show(double number) const;

 private:
  enum class Shown { kDay, kMoment, kClock, kMonth };

  StoredDates(Shown shown, double unit, double origin)
      : shown_(shown), unit_(unit), origin_(origin) {}

  Shown shown_;
  double unit_;    // in seconds; or in months
  double origin_;  // in seconds since 1970
};

}  // namespace fedmc::node
