#pragma once

#include <vector>

#include "common/exchange/request.h"
#include "common/sums/fixed_point.h"

namespace fedmc::server {

// Chooses the fixed-point units of a round from the size of the last sums of its kind.
//
// In a whole word it aims the peak at 2^46 units: room to grow 65,000-fold, and the precision of a
// double near enough. In a lane it leaves the digits that the request needs, and little more.
class ScaleTracker {
 public:
  // `packed` allows several numbers in a word, and `flat` a request's grain.
  Units UnitsFor(const Request& request, size_t nodes, bool packed, bool flat = false) const;

  // Learns from a round that had those units. False if a block overflowed or came out too coarse:
  // ask again.
  bool Accept(const Request& request, const Units& units, const Peaks& peaks, const Sums& sums);

  void Persist(Archive& archive);

 private:
  bool IsSteady(const Request& request) const;
  // By how many doublings, either way, the peak of `rows` may differ from the last of its kind.
  int Doubt(const Request& request) const;
  void PlanFlattening(const Request& request, size_t nodes, Units& units) const;
  bool AcceptFlat(const Request& request, const Units& units, double peak, size_t nodes);

  static constexpr size_t kKinds = 3;  // of Magnitude, that follow the last answer

  // For each block of each kind: the unit of a whole word.
  std::vector<int32_t> exponents_ = std::vector<int32_t>(kKinds * kBlocks.size());
  // For each kind: 1 once the exponents come from a total, and not from a guess.
  std::vector<int32_t> measured_ = std::vector<int32_t>(kKinds);
  // The width of the last request, if that was for a gradient. The next of that width most likely
  // continues a descent, and its sums will be of about the same size.
  int32_t steady_width_ = -1;
  // The most doublings by which such a peak has lately differed from the one before.
  double swing_ = 0;
  // For each kind: the last flattened peak, in the request's grain; or 0.
  std::vector<double> flat_peaks_ = std::vector<double>(kKinds);
};

}  // namespace fedmc::server
