#pragma once

#include <string>

#include "common/sums/sums.h"

namespace fedmc::node {

// What a node's noise follows from, beside the request. All members of a cohort have the same
// `context`, which holds each one's id. So either all of them repeat their noise, and the center
// gets a total that it had, or all draw afresh, and all pay.
struct NoiseSource {
  std::string secret;
  std::string context;
  double share = 1;  // as NoiseShare gives it
};

// A noisy answer, and the name of its draw for the ledger.
struct NoisyAnswer {
  Sums sums;
  std::string draw;
};

// Keeps nothing of `clipped` but its blocks, and adds noise to each of their numbers. The
// digest must be whole: a center could find two requests that share half of one.
NoisyAnswer AddNoise(const Sums& clipped, double multiplier, std::string_view request_digest,
                     const NoiseSource& source);

}  // namespace fedmc::node
