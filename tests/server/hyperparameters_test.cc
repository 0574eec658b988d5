#include "methods/values/hyperparameters.h"

#include "common/base/random.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

TEST(HyperparametersTest, RelaxingLoosensASpreadFactorButNotASpike) {
  constexpr size_t kRows = 400;
  Census census = BlankCensus(kRows);
  census.columns = 100;
  census.counts.assign(kRows, 20);
  Estimate estimate{.u = Random(1).NormalMatrix(kRows, 3),
                    .ridges = {5, 5, 5},
                    .noise = 0.5,
                    .mean_squares = {1, 1, 1},
                    .strengths = {200, 200, 10}};
  estimate.u(7, 1) = estimate.u(7, 2) = 100;
  SetRidges(census, {{}, census.counts}, std::nullopt, estimate);
  // noise * sqrt(rows * columns) / strength, unless that would loosen a spike
  EXPECT_THAT(estimate.ridges, testing::ElementsAre(0.5, 5, 10));
}

}  // namespace
}  // namespace fedmc
