#include "server/transport/scale_tracker.h"

#include <algorithm>
#include <cmath>

namespace fedmc {
namespace {

constexpr int kAimedBits = 46;
constexpr int kFewestBits = 22;

size_t FirstSlot(Ask ask) { return ask == Ask::kPower ? 0 : kBlocks.size(); }

int ExponentFor(double peak) {
  return std::clamp(std::ilogb(peak) - kAimedBits, -kMaxUnitExponent, kMaxUnitExponent);
}

}  // namespace

UnitExponents ScaleTracker::ExponentsFor(Ask ask) const {
  UnitExponents exponents{};  // counts are whole numbers
  if (ask != Ask::kCensus)
    std::copy_n(&exponents_[FirstSlot(ask)], exponents.size(), exponents.begin());
  return exponents;
}

bool ScaleTracker::Accept(Ask ask, const Peaks& peaks, const Sums& sums) {
  if (ask == Ask::kCensus) {
    // Values are standardised from here on, so the count of entries foretells the sums.
    const double entries = std::max(sums.entries, 1.0);
    for (size_t slot = 0; slot < exponents_.size(); ++slot) {
      exponents_[slot] =
          ExponentFor(slot % kBlocks.size() == 0 ? 16 * std::sqrt(entries) : 16 * entries);
    }
    return true;
  }
  bool accepted = true;
  for (size_t i = 0; i < peaks.size(); ++i) {
    if (!(peaks[i] > 0)) continue;
    int32_t& exponent = exponents_[FirstSlot(ask) + i];
    const int bits = std::ilogb(peaks[i]) - exponent;
    const bool too_coarse = bits < kFewestBits && exponent > -kMaxUnitExponent;
    accepted = accepted && bits < kWordBits && !too_coarse;
    exponent = ExponentFor(peaks[i]);
  }
  return accepted;
}

}  // namespace fedmc
