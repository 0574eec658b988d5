#include "server/methods/census.h"

#include <cmath>

#include "common/base/limits.h"

namespace fedmc {
namespace {

StatusOr<Sums> Count(Federation& federation, const Split& split, Census& census) {
  Request request;
  request.ask = Ask::kCensus;
  request.model = census.BlankModel(0, false);
  request.split = {split.parts, split.solve, {0, split.parts}, {}};
  ASSIGN_OR_RETURN(Sums sums, federation.Sum(request, {"setup"}));
  if (sums.entries == 0) return InputError("no node has an entry in a row of the catalogue");
  census.nodes = sums.nodes;
  census.entries = sums.entries;
  census.columns = sums.columns;
  for (size_t j = 0; j < census.rows(); ++j) {
    census.counts[j] = sums.rows(j, 0);
    census.solve_counts[j] = sums.rows(j, 1);
  }
  return sums;
}

}  // namespace

Status TakeCensus(Federation& federation, const Split& split, bool centred, Census& census) {
  constexpr int kMostPasses = 3;
  for (int pass = 1; pass <= kMostPasses; ++pass) {
    ASSIGN_OR_RETURN(const Sums sums, Count(federation, split, census));
    const double magnitude = sums.absolute_sum / sums.entries;
    if (magnitude > 1e100 || (magnitude > 0 && magnitude < 1e-100)) {
      census.scale = std::max(census.scale * magnitude, 1e-300);
      continue;
    }
    const double mean = centred ? sums.value_sum / sums.entries : 0;
    const double mean_square = sums.squared_error / sums.entries;
    const double variance = mean_square - mean * mean;
    census.shift += census.scale * mean;
    // A variance far below the mean square is mostly rounding; about the mean it will be exact.
    if (variance < 1e-4 * mean_square && pass < kMostPasses) continue;
    if (variance > 0) census.scale = std::max(census.scale * std::sqrt(variance), 1e-300);
    break;
  }
  return OkStatus();
}

Status Recount(Federation& federation, const Split& split, Census& census) {
  return Count(federation, split, census).status();
}

SharedModel Census::BlankModel(size_t rank, bool offsets) const {
  const size_t width = rank + (offsets ? 1 : 0);
  return {shift, scale,        offsets,  Matrix(rows(), width), std::vector<double>(width), 0,
          {},    std::nullopt, treatment};
}

size_t Census::FeasibleRank(int rank) const {
  return std::min({static_cast<size_t>(rank), rows(), static_cast<size_t>(std::max(columns, 1.0)),
                   kMaxFactorCells / rows()});
}

}  // namespace fedmc
