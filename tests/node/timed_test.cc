// The nodes' side of a timed model, and the entries that they hold out for it.
#include "node/kernel/simd_targets.h"

#include <hwy/targets.h>

#include <algorithm>
#include <cmath>

#include "bench/kernel/reference.h"
#include "common/base/random.h"
#include "node/families/families.h"
#include "node/kernel/kernel.h"
#include "node/time/gap_hold_out.h"
#include "node/time/kalman_smoother.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

constexpr size_t kTimedRows = 150;

Request TimedRequest(size_t rank) {
  Random random(rank);
  Request request;
  SharedModel& model = request.model;
  model = {0.3, 1.7, true, random.NormalMatrix(kTimedRows, rank + 1), std::vector(rank + 1, 0.5),
           0.2, {}};
  model.weighted = Side::kColumns;
  model.kind = ModelKind::kTimed;
  model.timing.doubt = random.NormalMatrix(kTimedRows, rank);
  for (size_t j = 0; j < kTimedRows; ++j)
    model.timing.times.push_back(static_cast<double>(8 * j - 7 * (j % 10)) / 8);
  return request;
}

double LossOf(const Sums& sums) { return sums.squared_error + sums.penalty + sums.uncertainty; }

TEST(TimedErrorTest, OnEveryTargetTheSumIsTheGradientOfTheLoss) {
  const SparseColumns data = RandomTable(kTimedRows, 5, 3, 0.7, 0.3, 1).data;
  for (const size_t rank : {1, 7, 40}) {
    const Request request = TimedRequest(rank);
    const double loss = LossOf(Kernel(1, ObjectiveOf).Run(data, request));
    for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
      hwy::SetSupportedTargetsForTest(target);
      Kernel kernel(1, ObjectiveOf);
      const Sums sums = kernel.Run(data, request);
      EXPECT_NEAR(LossOf(sums), loss, 1e-7);
      for (const size_t row : {0, 64, 149}) {
        const auto moved = [&](double by) {
          Request near = request;
          near.model.u(row, rank - 1) += by;
          return LossOf(kernel.Run(data, near));
        };
        EXPECT_NEAR(sums.rows(row, rank - 1), (moved(1e-4) - moved(-1e-4)) / 4e-4, 1e-5);
        EXPECT_EQ(sums.rows(row, rank), 0);
      }
    }
    hwy::SetSupportedTargetsForTest(0);
  }
}

TEST(TimedErrorTest, TheModelsOwnShapeRisesByNothing) {
  Request request = TimedRequest(3);
  request.ask = ShapesAsk{};
  std::get<ShapesAsk>(request.ask).shapes = ShapeLadder();
  std::get<ShapesAsk>(request.ask).shapes[2] = request.model.timing.shape;
  const Sums sums =
      Kernel(1, ObjectiveOf).Run(RandomTable(kTimedRows, 5, 3, 0.7, 0.3, 1).data, request);
  EXPECT_TRUE(sums.rows.empty());
  EXPECT_NEAR(sums.moments(0, 2), 0, 1e-8);
  EXPECT_GT(std::abs(sums.moments(0, 4)), 1);
}

TEST(KalmanSmootherTest, GivesWhatAnEntryLeftOutWouldBeExpectedToBe) {
  const Process process(kUsualShape);
  std::vector<double> clock{0, 1, 3, 4.5, 9, 10};
  std::vector<double> values{1, 2, 0, 5, 3, 2};
  const KalmanFilter all(process, clock);
  const double precision = all.Precisions()[3];
  const double expected = values[3] - DualsOf(all, values)[3] / precision;
  EraseAt({3}, clock);
  EraseAt({3}, values);
  const KalmanFilter filter(process, clock);
  const KalmanSmoother series(process, filter, clock, DualsOf(filter, values));
  EXPECT_NEAR(series.At(4.5), expected, 1e-12);
  EXPECT_NEAR(series.VarianceAt(4.5), 1 / precision, 1e-12);
  EXPECT_NEAR(series.At(1e4), 0, 1e-12);
}

TEST(KalmanSmootherTest, ASpikeIsNamedWithoutItsNeighbours) {
  const KalmanFilter filter(Process({3, 0, 0, -6}), std::vector<double>{0, 1, 2, 3, 4, 5, 6});
  EXPECT_THAT(FindSpikes(filter, DualsOf(filter, std::vector<double>{0, 0, 0, 9, 0, 0, 0}), 1),
              testing::ElementsAre(3));
}

// Of `columns` whole columns of `rows` rows, the entries that are not `out`.
template <typename Out>
SparseColumns WithGaps(size_t rows, size_t columns, Out out) {
  const SparseColumns whole = RandomTable(rows, columns, 1, 1, 0, columns).data;
  return whole.Filtered([&](size_t k, uint64_t e) { return !out(whole.rows[e], k); });
}

TEST(GapHoldOutTest, MissingDaysAreCopiedAsWholeDays) {
  constexpr size_t kDay = 24;
  const SparseColumns data =
      WithGaps(200 * kDay, 6, [](size_t j, size_t k) { return (j / kDay * 7 + k) % 11 < 2; });
  const std::vector<bool> held = HoldOutLikeGaps(data, 200 * kDay, 1);
  EXPECT_NEAR(std::count(held.begin(), held.end(), true), data.entries() / 10.0,
              data.entries() / 30.0);
  for (size_t e = 0; e < held.size(); ++e) ASSERT_EQ(held[e], held[e - e % kDay]);
}

TEST(GapHoldOutTest, TwoNodesCopyAnOutageThatTheyShareToTheSameRows) {
  constexpr size_t kLong = 5000;
  std::array<std::vector<uint64_t>, 2> left;
  for (size_t node = 0; node < left.size(); ++node) {
    Random random(node);
    const SparseColumns data = WithGaps(kLong, 5 + node, [&](size_t j, size_t /*column*/) {
      return j % 61 < 5 || random.Uniform() < 0.05;
    });
    const std::vector<bool> held = HoldOutLikeGaps(data, kLong, 1);
    left[node] =
        data.Filtered([&](size_t /*column*/, uint64_t e) { return !held[e]; }).RowCounts(kLong);
  }
  double in_one = 0;
  double in_both = 0;
  for (size_t j = 0; j < kLong; ++j) {
    in_one += j % 61 >= 5 && left[0][j] == 0 ? 1 : 0;
    in_both += j % 61 >= 5 && left[0][j] + left[1][j] == 0 ? 1 : 0;
  }
  EXPECT_GT(in_one, 200);
  EXPECT_GT(in_both, 0.85 * in_one);
}

TEST(GapHoldOutTest, ATableWithNoGapsOrWithLittleElseHoldsOutATenth) {
  for (const double share : {1.0, 0.03}) {
    const SparseColumns data = RandomTable(2000, 50, 1, share, 0, 1).data;
    const std::vector<bool> held = HoldOutLikeGaps(data, 2000, 1);
    EXPECT_NEAR(std::count(held.begin(), held.end(), true), data.entries() / 10.0,
                data.entries() / 50.0);
  }
}

}  // namespace
}  // namespace fedmc
