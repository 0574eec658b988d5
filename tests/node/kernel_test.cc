#include "node/kernel/kernel.h"

#include "node/kernel/simd_targets.h"

#include <hwy/targets.h>

#include <cmath>

#include "bench/kernel/reference.h"
#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "node/families/families.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

SparseColumns InThreeParts(size_t rows, size_t columns, double p) {
  SparseColumns data = RandomTable(rows, columns, 3, p, 0.3, 1).data;
  for (size_t e = 0; e < data.entries(); ++e) data.parts.push_back(e % 3);
  data.SortColumns();
  return data;
}

Request RandomRequest(size_t rows, size_t rank, bool offsets, bool noisy) {
  Random random(rank);
  Request request;
  request.ask = GradientAsk{.second_moments = true};
  request.split = {3, {0, 2}, {0, 2}, {2, 3}};
  const size_t width = rank + (offsets ? 1 : 0);
  request.model = {0.3, 1.7, offsets, random.NormalMatrix(rows, width), std::vector(width, 0.5),
                   0,   {}};
  if (!noisy) return request;
  request.model.noise = 0.2;
  request.model.variance = Matrix(rows, rank);
  for (double& cell : request.model.variance.cells()) cell = random.Uniform() / 50;
  return request;
}

void ExpectSame(const Sums& actual, const Sums& expected) {
  for (const auto block : kBlocks) {
    Matrix difference = actual.*block;
    AddScaled(-1, expected.*block, difference);
    EXPECT_LE(Norm(difference), 1e-9 * Norm(expected.*block));
  }
  for (const auto scalar : kScalars)
    EXPECT_NEAR(actual.*scalar, expected.*scalar, 1e-9 * std::abs(expected.*scalar));
}

class EveryTargetTest : public testing::TestWithParam<int64_t> {
 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }

  const SparseColumns data = InThreeParts(700, 6, 0.8);
  Kernel kernel{1, ObjectiveOf};
};

INSTANTIATE_TEST_SUITE_P(Simd, EveryTargetTest,
                         testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& target) { return hwy::TargetName(target.param); });

TEST_P(EveryTargetTest, GradientMatchesTheReferenceAtEveryTileShape) {
  std::vector<size_t> ranks{50, 57, 64, 129, 256};
  for (size_t rank = 1; rank <= 33; ++rank) ranks.push_back(rank);
  for (const size_t rank : ranks) {
    for (const bool offsets : {false, true}) {
      SCOPED_TRACE(testing::Message() << "rank " << rank << ", offsets " << offsets);
      for (const bool noisy : {false, true}) {
        const Request request = RandomRequest(700, rank, offsets, noisy);
        ExpectSame(kernel.Run(data, request), ReferenceAnswer(data, request));
      }
    }
  }
}

TEST_P(EveryTargetTest, PowerProductMatchesTheReference) {
  for (const size_t rank : {0, 5}) {
    for (const size_t probes : {1, 9, 70}) {
      Request request = RandomRequest(700, rank, rank > 0, false);
      request.ask = PowerAsk{};
      *request.Fields().probe = Random(1).NormalMatrix(700, probes);
      ExpectSame(kernel.Run(data, request), ReferenceAnswer(data, request));
    }
  }
}

// Their sums are added several columns at a time, and the variances are looked up by count.
TEST(LongColumnsTest, MatchTheReference) {
  constexpr size_t kLong = 45'000;
  const SparseColumns data = InThreeParts(kLong, 19, 0.7);
  Request request = RandomRequest(kLong, 9, true, false);
  request.model.noise = 0.2;
  std::vector<double> counts;
  for (const uint64_t count : data.RowCounts(kLong)) counts.push_back(static_cast<double>(count));
  request.model.variance_rule = {counts, std::vector(9, 0.7), std::vector(9, 2.0)};
  Kernel kernel(1, ObjectiveOf);
  ExpectSame(kernel.Run(data, request), ReferenceAnswer(data, request));
  request.ask = PowerAsk{Random(1).NormalMatrix(kLong, 20)};
  ExpectSame(kernel.Run(data, request), ReferenceAnswer(data, request));
}

TEST_P(EveryTargetTest, SolvesOnOnePartAndScoresOnAnother) {
  Request request = RandomRequest(700, 10, false, false);
  request.split = {3, {1, 2}, {2, 3}, {}};
  ExpectSame(kernel.Run(data, request), ReferenceAnswer(data, request));
}

TEST_P(EveryTargetTest, TooFewEntriesGiveTheLeastNormSolution) {
  const SparseColumns one_entry{{0, 1, 1}, {0}, {10}, {}};
  const Matrix b = kernel.Solve(one_entry, {0, 1, false, Matrix(1, 2, {3, 4}), {0, 0}, 0, {}});
  EXPECT_NEAR(b(0, 0), 1.2, 1e-5);
  EXPECT_NEAR(b(0, 1), 1.6, 1e-5);
  EXPECT_EQ(b(1, 0), 0);
}

TEST_P(EveryTargetTest, DependentOrZeroFactorsGiveAFiniteAnswer) {
  Request request = RandomRequest(700, 3, false, false);
  request.model.ridge = {0, 0, 0};
  request.model.u = SelectColumns(request.model.u, {0, 1, 0});
  EXPECT_TRUE(AllFinite(kernel.Run(data, request).rows.cells()));
  request.model.u = Matrix(700, 3);
  EXPECT_EQ(Norm(kernel.Run(data, request).rows), 0);
}

TEST(KernelTest, GradientMatchesFiniteDifferences) {
  const SparseColumns data = InThreeParts(30, 20, 0.6);
  Kernel kernel(1, ObjectiveOf);
  for (const bool noisy : {false, true}) {
    Request request = RandomRequest(30, 3, true, noisy);
    const Matrix gradient = kernel.Run(data, request).rows;
    for (size_t i = 0; i < gradient.size(); ++i) {
      const auto half_loss = [&](double change) {
        Request moved = request;
        moved.model.u.cells()[i] += change;
        const Sums sums = kernel.Run(data, moved);
        return (sums.squared_error + sums.penalty + sums.uncertainty) / 2;
      };
      EXPECT_NEAR(gradient.cells()[i], (half_loss(1e-5) - half_loss(-1e-5)) / 2e-5, 1e-6);
    }
  }
}

TEST(KernelTest, ThreadsDoNotChangeABit) {
  const SparseColumns data = InThreeParts(200, 3000, 0.3);
  const Request request = RandomRequest(200, 7, true, true);
  const Sums alone = Kernel(1, ObjectiveOf).Run(data, request);
  for (const int threads : {2, 3, 16}) {
    const Sums together = Kernel(threads, ObjectiveOf).Run(data, request);
    for (const auto block : kBlocks) EXPECT_EQ(together.*block, alone.*block);
    for (const auto scalar : kScalars) EXPECT_EQ(together.*scalar, alone.*scalar);
  }
}

}  // namespace
}  // namespace fedmc
