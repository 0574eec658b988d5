#pragma once

#include <algorithm>
#include <iterator>
#include <optional>

#include "common/exchange/request.h"

namespace fedmc::server {

// The rows that the latest count found rare, and the size of the cohort that it was of. A method
// hears of a drop only from a total, and that total must not have rows that the drop has left rare.
class LastCount {
 public:
  // Whether `request` may go to a cohort of `nodes` without a new count.
  bool Covers(const Request& request, size_t nodes) const {
    return !Guards(request) || nodes == static_cast<size_t>(nodes_);
  }

  void Learn(const Request& count, const Sums& total) {
    nodes_ = static_cast<int32_t>(total.nodes);
    rare_rows_ = RowsBelow(count.model.withholding.min_columns, total.rows);
  }

  // `request` with all the rare rows withheld, unless it has them so already.
  std::optional<Request> Narrowed(const Request& request) const {
    const std::vector<uint32_t>& withheld = request.model.withholding.rows;
    if (!Guards(request) || std::ranges::includes(withheld, rare_rows_)) return std::nullopt;
    Request narrowed = request;
    narrowed.model.withholding.rows.clear();
    std::ranges::set_union(withheld, rare_rows_,
                           std::back_inserter(narrowed.model.withholding.rows));
    return narrowed;
  }

  bool Fits(size_t rows) const { return Withholding{2, rare_rows_}.Fits(rows); }
  void Persist(Archive& archive) {
    archive.Field("nodes", nodes_);
    archive.Field("rare_rows", rare_rows_);
  }

 private:
  static bool Guards(const Request& request) {
    return request.model.withholding.min_columns > 1 && request.noisy_terms() == nullptr &&
           !request.Is<CountAsk, ChangesAsk, StepColumnsAsk>();
  }

  int32_t nodes_ = 0;
  std::vector<uint32_t> rare_rows_;
};

}  // namespace fedmc::server
