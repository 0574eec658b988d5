// Reads the field that says when each line of a long file happened.
#pragma once

#include <cmath>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "node/input/table.h"

namespace fedmc::node {

// What a field holds for the most part. It decides what a number there means.
enum class TimeForm : uint8_t {
  kUnreadable,
  kNumbers,  // too small for times since 1970, such as days 1, 2 and 3
  kClocks,   // times of day alone
  kEpochs,   // seconds, or their thousandths, millionths or billionths, since 1970
  kCompact,  // 20240501
  kSerial,   // a spreadsheet's days since 1900
  kDates,
};

// Only in a field that is `named_as_dates` is a number such as 45413 taken for a spreadsheet's.
TimeForm FormOfTimes(std::span<const std::string> texts, bool named_as_dates);

struct LineTime {
  double seconds = NAN;
  // Not 0 for a date such as 03/04/24, which only the whole file can settle. `seconds` then count
  // from the start of that day.
  uint32_t open_day = 0;
};

// Each thread needs its own.
class TimeParser {
 public:
  explicit TimeParser(TimeForm form = TimeForm::kUnreadable) : form_(form) {}

  LineTime Parse(std::string_view text);
  LineTime OfNumber(double number) const;

 private:
  LineTime ParseAfresh(std::string_view text) const;

  TimeForm form_;
  // The lines of one order or one visit share their time.
  std::string last_text_;
  LineTime last_time_;
};

// Gathers a time for each entry of a list, in the list's order.
class LineTimes {
 public:
  void Add(const LineTime& time) {
    if (time.open_day != 0) {
      open_days_.resize(seconds_.size());
      open_days_.push_back(time.open_day);
    }
    seconds_.push_back(time.seconds);
  }

  // The times, or none if a warning says why. It sets the order's `time_dates`. `dates` is --dates,
  // and `usual` is as in SettleDates.
  std::vector<double> Settle(TimeReading dates, TimeReading usual,
                             const std::function<uint64_t(uint64_t entry)>& line_of,
                             FieldOrder& order, std::vector<std::string>& warnings) &&;

 private:
  // Adds its day to each time that lacks it. Returns how the days were read.
  StatusOr<TimeReading> SettleDays(TimeReading dates, TimeReading usual);

  std::vector<double> seconds_;
  std::vector<uint32_t> open_days_;  // up to the last that is not 0
};

}  // namespace fedmc::node
