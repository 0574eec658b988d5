#pragma once

#include <algorithm>

#include "node/input/sample.h"

namespace fedmc::node {

// What one field holds across the sampled lines.
struct FieldProfile {
  size_t lines = 0;
  size_t distinct = 0;
  size_t text = 0;
  size_t whole = 0;
  size_t missing = 0;
  size_t timestamps = 0;
  size_t with_point = 0;
  size_t dates = 0;   // such as 2024-05-01 or 1/5/24, with a time of day or not
  size_t clocks = 0;  // such as 13:30 or 13.30.00, with no date

  // One mistyped value does not make a field of numbers into ids.
  bool is_text() const { return text > 0 && 2 * text >= lines - missing; }
  bool could_be_ids() const { return is_text() || whole + text == lines; }
  bool repeats() const { return distinct < lines; }
};

// Of the records from `first_record` on.
FieldProfile ProfileField(const Sample& sample, const ValueParser& values, size_t field,
                          size_t first_record);

// Whether nearly every record after the first has a number there, one above the one before.
bool CountsLines(const Sample& sample, size_t field);

// When clocks go back, an hour comes twice. More repeats than these are something else.
inline bool AreFewRepeats(uint64_t repeats, uint64_t lines) {
  constexpr uint64_t kFewestLines = 6;
  return repeats == 0 || (lines >= kFewestLines && repeats <= std::max<uint64_t>(lines / 10, 1));
}

}  // namespace fedmc::node
