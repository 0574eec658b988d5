#pragma once

#include <cstdint>

namespace fedmc {

// The parts from `begin` up to, but not including, `end`.
struct PartRange {
  uint32_t begin = 0;
  uint32_t end = 0;

  bool operator==(const PartRange&) const = default;
};

// A node hashes each entry into one of `parts` parts.
struct Split {
  uint32_t parts = 1;
  PartRange solve{0, 1};  // the entries that determine b
  PartRange score{0, 1};  // those whose residuals make the sums
  PartRange test;         // those that are only predicted
};

// Self-tuning holds out one part in this many.
inline constexpr uint32_t kHoldOutParts = 10;

}  // namespace fedmc
