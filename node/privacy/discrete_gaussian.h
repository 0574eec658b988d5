#pragma once

#include "node/privacy/key_stream.h"

namespace fedmc::node {

// Integers x with chances in proportion to exp(-x^2 / (2 width^2)). The method is that of Canonne,
// Kamath and Steinke (2020), which is exact: it uses only integers, so no rounding can show
// through.
class DiscreteGaussian {
 public:
  static constexpr uint64_t kWidest = (uint64_t{1} << 31U) - 1;

  // `width` is from 1 to kWidest. The other two are as in KeyStream.
  DiscreteGaussian(uint64_t width, std::string_view secret, std::string_view context)
      : width_(width), stream_(secret, context) {}

  int64_t Next();

 private:
  uint64_t Below(uint64_t bound);
  // True with chance exp(-numerator / denominator), for a fraction of at most 1.
  bool Survives(uint64_t numerator, uint64_t denominator);
  // With chances in proportion to exp(-|x| / width).
  int64_t Laplace();

  uint64_t width_;
  KeyStream stream_;
  std::span<uint64_t> words_;
};

}  // namespace fedmc::node
