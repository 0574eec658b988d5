#pragma once

#include "methods/seam/snapshot.h"
#include "methods/table/rules.h"

namespace fedmc::methods {

inline constexpr Split kTableHoldOut{kHoldOutParts, {1, kHoldOutParts}, {1, kHoldOutParts}, {0, 1}};

// `factors` under the census, with `mixture`.
inline SharedModel WithMixture(SharedModel factors, const Census& census, Mixture mixture) {
  census.Describe(factors);
  census.withholding.Clear(factors.u);
  factors.mixture = std::move(mixture);
  factors.kind = ModelKind::kTable;
  return factors;
}

inline StatusOr<Sums> SumOverRecords(Federation& federation, const Census& census, Ask ask,
                                     const Mixture& mixture, const Split& split,
                                     std::string_view phase) {
  return federation.Sum(
      {std::move(ask), WithMixture(census.BlankModel(0, false), census, mixture), split}, {phase});
}

}  // namespace fedmc::methods
