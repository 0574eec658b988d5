#pragma once

#include <vector>

#include "common/sums/fixed_point.h"

namespace fedmc {

// Chooses the fixed-point units of a round from the size of the last sums of its kind. It aims
// the peak at 2^46 units: room to grow 65,000-fold, and the precision of a double near enough.
class ScaleTracker {
 public:
  UnitExponents ExponentsFor(Ask ask) const;

  // Learns from a round. False if a block overflowed or came out too coarse: ask again.
  bool Accept(Ask ask, const Peaks& peaks, const Sums& sums);

  void Persist(Archive& archive) { archive.Field("exponents", exponents_); }

 private:
  // For each block of a power request, then of a gradient request.
  std::vector<int32_t> exponents_ = std::vector<int32_t>(2 * kBlocks.size());
};

}  // namespace fedmc
