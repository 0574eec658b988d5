// What the checks of values have in common.
#pragma once

#include <algorithm>

#include "node/validation/file_pair.h"

namespace fedmc::node {

// Takes an even sample of a file's entries, in steps that fall in with no pattern of it.
class EntrySampler {
 public:
  explicit EntrySampler(const Table& table)
      : share_(kEnoughEntries / static_cast<double>(std::max<size_t>(table.data.entries(), 1))) {}

  bool Takes() {
    constexpr double kGolden = 0.6180339887498949;
    turn_ += turn_ < 1 - kGolden ? kGolden : kGolden - 1;
    return turn_ < share_;
  }

 private:
  // More would not change a verdict.
  static constexpr double kEnoughEntries = 1U << 20U;

  double share_;
  double turn_ = 0;
};

// Of one line, in the two files.
struct LineValues {
  std::vector<double> before;
  std::vector<double> after;
};

inline std::string DescribeSorted(const std::vector<double>& values) {
  return fmt::format("from {:.4g} to {:.4g} with a median of {:.4g}", values.front(), values.back(),
                     values[values.size() / 2]);
}

}  // namespace fedmc::node
