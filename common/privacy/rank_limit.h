#pragma once

#include <algorithm>
#include <cstddef>

#include "common/base/limits.h"

namespace fedmc {

// The more factors there are for each column, the more U remembers of single columns. A row of
// lists rests on few of them, so lists have a limit of their own.
struct RankLimit {
  // Fewer factors make no useful model, so a federation of any size may have these.
  static constexpr size_t kAlwaysAllowed = 8;

  // The fewest columns for a factor, or 0 for no limit.
  int of_values = 0;
  int of_lists = 0;

  static const char* KeyFor(bool ranked) {
    return ranked ? "list_columns_per_factor" : "columns_per_factor";
  }

  size_t For(double columns, bool ranked) const {
    const int each = ranked ? of_lists : of_values;
    if (each == 0) return kMaxRank;
    return std::max(kAlwaysAllowed,
                    static_cast<size_t>(std::min<double>(columns / each, kMaxRank)));
  }

  void Tighten(const RankLimit& other) {
    of_values = std::max(of_values, other.of_values);
    of_lists = std::max(of_lists, other.of_lists);
  }
};

// What `fedmc init` writes. docs/performance.md has what each allows and costs.
inline constexpr RankLimit kKitRankLimit{.of_values = 8, .of_lists = 100};
inline constexpr int kKitRowColumns = 5;

}  // namespace fedmc
