#include "node/privacy/noise.h"

#include <cmath>

#include "common/base/text.h"
#include "common/exchange/noisy_asks.h"
#include "node/privacy/discrete_gaussian.h"

namespace fedmc::node {
namespace {

// Continuous noise, rounded at random to within a few units, gives the discrete Gaussian of this
// much more variance, to within 1e-60. So the accountant's figures for continuous noise hold.
constexpr double kRoundingVariance = 64;
static_assert(kLargestMultiplier * (1U << kNoisyDigits) < DiscreteGaussian::kWidest);

}  // namespace

NoisyAnswer AddNoise(const Sums& clipped, double multiplier, std::string_view request_digest,
                     const NoiseSource& source) {
  // Should the sums or the width ever differ for one request, the same random words would lay the
  // difference bare.
  const std::string seed =
      HmacSha256(source.secret,
                 Sha256({source.context, request_digest, BytesOf(multiplier), BytesOf(source.share),
                         BytesOf(clipped.rows.cells()), BytesOf(clipped.moments.cells())}));
  const double units = std::ldexp(multiplier, kNoisyDigits);
  const double width = std::ceil(std::sqrt(units * units * source.share + kRoundingVariance));
  DiscreteGaussian noise(static_cast<uint64_t>(width), seed, "fedmc noise v1");
  NoisyAnswer answer{{clipped.rows, clipped.curvature, clipped.moments},
                     Hex(DeriveKey(seed, "fedmc draw v1", 16))};
  for (const auto block : kBlocks) {
    for (double& cell : (answer.sums.*block).cells())
      cell += std::ldexp(static_cast<double>(noise.Next()), -kNoisyDigits);
  }
  return answer;
}

}  // namespace fedmc::node
