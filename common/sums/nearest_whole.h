#pragma once

namespace fedmc {

// As std::nearbyint for a magnitude below 2^51, in a form that vectorises on every target.
[[gnu::always_inline]] inline double NearestWhole(double value) {
  constexpr double kNoFraction = 0x1.8p52;  // a double this large has no room for one
  return (value + kNoFraction) - kNoFraction;
}

}  // namespace fedmc
