#include "server/methods/census.h"

#include <cmath>

namespace fedmc {

Status Census::Run(Federation& federation, const Split& split) {
  constexpr int kMostPasses = 3;
  while (!done_) {
    Request request;
    request.ask = Ask::kCensus;
    request.model = BlankModel(0, false);
    request.split = {split.parts, split.solve, {0, split.parts}, {}};
    ASSIGN_OR_RETURN(const Sums sums, federation.Sum(request, {"setup"}));
    if (sums.entries == 0) return InputError("no node has an entry in a row of the catalogue");
    entries_ = sums.entries;
    columns_ = sums.columns;
    counts_.resize(rows_);
    solve_counts_.resize(rows_);
    for (size_t j = 0; j < rows_; ++j) {
      counts_[j] = sums.rows(j, 0);
      solve_counts_[j] = sums.rows(j, 1);
    }

    ++passes_;
    const double magnitude = sums.absolute_sum / entries_;
    if (magnitude > 1e100 || (magnitude > 0 && magnitude < 1e-100)) {
      scale_ = std::max(scale_ * magnitude, 1e-300);
      done_ = passes_ == kMostPasses;
      continue;
    }
    const double mean = centred_ ? sums.value_sum / entries_ : 0;
    const double mean_square = sums.squared_error / entries_;
    const double variance = mean_square - mean * mean;
    shift_ += scale_ * mean;
    // A variance far below the mean square is mostly rounding; about the mean it will be exact.
    done_ = variance >= 1e-4 * mean_square || passes_ == kMostPasses;
    if (done_ && variance > 0) scale_ = std::max(scale_ * std::sqrt(variance), 1e-300);
  }
  return OkStatus();
}

SharedModel Census::BlankModel(size_t rank, bool offsets) const {
  const size_t width = rank + (offsets ? 1 : 0);
  return {shift_, scale_, offsets, Matrix(rows_, width), std::vector<double>(width), 0, {}};
}

size_t Census::FeasibleRank(int rank) const {
  return std::min({static_cast<size_t>(rank), rows_, static_cast<size_t>(std::max(columns_, 1.0))});
}

void Census::Persist(Archive& archive) {
  archive.Field("passes", passes_);
  archive.Field("done", done_);
  archive.Field("shift", shift_);
  archive.Field("scale", scale_);
  archive.Field("columns", columns_);
  archive.Field("entries", entries_);
  archive.Field("counts", counts_);
  archive.Field("solve_counts", solve_counts_);
}

}  // namespace fedmc
