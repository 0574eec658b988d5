#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <span>

#include "common/base/matrix.h"
#include "node/data/sparse_columns.h"
#include "node/lists/top_rows.h"

namespace fedmc::node {

// One column's hits.
class Hits {
 public:
  Hits(const SparseColumns& all, uint32_t column)
      : all_(all),
        column_(column),
        gains_(all.values.data() + all.starts[column], all.values.data() + all.starts[column + 1]) {
    std::ranges::sort(gains_, std::greater());
  }

  // The NDCG and the recall of the first `length` of `list`.
  std::pair<double, double> Score(std::span<const ScoredRow> list, size_t length) const {
    double gained = 0;
    double found = 0;
    for (size_t place = 0; place < std::min(length, list.size()); ++place) {
      if (const auto hit = all_.Find(list[place].row, column_)) {
        gained += all_.values[*hit] * Discount(place);
        ++found;
      }
    }
    double ideal = 0;
    for (size_t place = 0; place < std::min(length, gains_.size()); ++place)
      ideal += gains_[place] * Discount(place);
    return {gained * ReciprocalOrZero(ideal), found / static_cast<double>(gains_.size())};
  }

 private:
  static double Discount(size_t place) { return 1 / std::log2(static_cast<double>(place) + 2); }

  const SparseColumns& all_;
  uint32_t column_;
  std::vector<double> gains_;  // the largest first
};

}  // namespace fedmc::node
