#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/base/text.h"

namespace fedmc::node {

// Judges the lines of a table that have fewer fields than its header. Some programs end a line at
// its last value. But a rare short line is damage; and if all are short, it is the header that has
// a field too many.
class ShortLines {
 public:
  void AddWhole() { ++whole_; }

  // `describe` gives the error to report if the line turns out to be damage.
  template <typename Describe>
  void AddShort(uint64_t line, const Describe& describe) {
    if (short_++ > 0) return;
    first_line_ = line;
    first_error_ = describe();
  }

  Status Verdict() const {
    constexpr uint64_t kFewest = 3;
    const bool habit = short_ >= kFewest && 10 * short_ >= short_ + whole_ && whole_ > 0;
    return habit ? OkStatus() : first_error_;
  }

  void AddWarning(std::vector<std::string>& warnings) const {
    if (short_ == 0) return;
    warnings.push_back(fmt::format(
        "{} fewer fields than the header, first line {}; the last fields are read as missing",
        Count(short_, "line has", "lines have"), first_line_));
  }

 private:
  uint64_t whole_ = 0;
  uint64_t short_ = 0;
  uint64_t first_line_ = 0;
  Status first_error_;
};

}  // namespace fedmc::node
