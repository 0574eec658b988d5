// Units, weights and the cap, through the nodes' kernel and the center's objectives together.
#include "node/kernel/simd_targets.h"

#include <hwy/targets.h>

#include <cmath>

#include "bench/kernel/reference.h"
#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "methods/values/weighted_rows.h"
#include "node/families/families.h"
#include "node/kernel/kernel.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

constexpr size_t kTableRows = 24;

class TreatmentsTest : public testing::TestWithParam<int64_t> {
 protected:
  void SetUp() override {
    hwy::SetSupportedTargetsForTest(GetParam());
    for (const uint32_t row : data.rows) ++census.counts[row];
    census.shift = 0.2;
    census.scale = 1.3;
    estimate.u = Random(1).NormalMatrix(kTableRows, 4);
    estimate.offsets = true;
    estimate.ridges = {0.5, 0.6, 0.7};
    estimate.mean_squares = {1, 0.5, 0.3};
    estimate.row_offset_ridge = estimate.column_offset_ridge = 0.8;
    estimate.noise = 0.3;
  }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }

  void ExpectTrueGradient(const Objective& objective, const Matrix& point) {
    const auto evaluate = [&](const Matrix& at, Sums& sums) {
      sums = kernel.Run(data, objective.RequestAt(at));
      return objective.AddPrior(at, sums);
    };
    Sums here;
    evaluate(point, here);
    EXPECT_EQ(here.excess > 0, estimate.cap > 0);
    for (size_t i = 0; i < point.size(); ++i) {
      const auto half_loss = [&](double change) {
        Matrix moved = point;
        moved.cells()[i] += change;
        Sums unused;
        return evaluate(moved, unused) / 2;
      };
      EXPECT_NEAR(here.rows.cells()[i], (half_loss(1e-4) - half_loss(-1e-4)) / 2e-4,
                  estimate.cap > 0 ? 1e-2 : 1e-4)
          << i;
    }
  }

  SparseColumns data = RandomTable(kTableRows, 12, 3, 0.8, 0.3, 1).data;
  Census census = BlankCensus(kTableRows);
  TrainingSet sample{{}, census.counts};
  Estimate estimate;
  Kernel kernel{1, ObjectiveOf};
};

INSTANTIATE_TEST_SUITE_P(Simd, TreatmentsTest,
                         testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& target) { return hwy::TargetName(target.param); });

TEST_P(TreatmentsTest, GradientMatchesFiniteDifferencesUnderColumnWeights) {
  for (const Side weighted : {Side::kNone, Side::kColumns}) {
    for (const double cap : {0.0, 2.0}) {
      census.treatment.units = weighted;
      estimate.weighted = weighted;
      estimate.cap = cap;
      ExpectTrueGradient(SquaredError(census, sample, estimate), estimate.u);
    }
  }
}

TEST_P(TreatmentsTest, GradientMatchesFiniteDifferencesUnderRowWeights) {
  census.treatment.units = estimate.weighted = Side::kRows;
  estimate.column_offset_ridge = kAbsentOffsetsRidge;
  for (size_t j = 0; j < kTableRows; ++j) {
    census.treatment.row_levels.push_back(std::sin(j));
    census.treatment.row_spreads.push_back(2 + std::cos(j));
    estimate.row_weights.push_back(std::exp(std::sin(3 * j)));
  }
  for (const double cap : {0.0, 2.5}) {
    estimate.cap = cap;
    ExpectTrueGradient(WeightedRows(census, sample, estimate), WeightedRows::PointOf(estimate));
  }
}

TEST_P(TreatmentsTest, PlainErrorIsInTheDatasUnitsWhateverTheTreatment) {
  estimate.cap = 0.5;
  estimate.weighted = census.treatment.units = Side::kColumns;
  const Request request = SquaredError(census, sample, estimate).RequestAt(estimate.u);
  ColumnFits fits;
  const Sums sums = kernel.Run(data, request, {.solved = &fits.b, .traits = &fits.traits});
  double squares = 0;
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      double z = estimate.u(data.rows[e], 3) + fits.b(k, 3);
      for (size_t c = 0; c < 3; ++c) z += estimate.u(data.rows[e], c) * fits.b(k, c);
      squares += std::pow(fits.traits[k].level + fits.traits[k].spread * z - data.values[e], 2);
    }
  }
  EXPECT_NEAR(TrainRmse(request.model, sums), std::sqrt(squares / sums.entries), 1e-9);
}

TEST_P(TreatmentsTest, OnlyMarkedRowsGiveTheirMoments) {
  Request request;
  request.ask = SpreadsAsk{};
  request.model = census.BlankModel(0, false);
  *request.Fields().probe = Matrix(kTableRows, 1);
  (*request.Fields().probe)(5, 0) = 1;
  Matrix expected(kTableRows, 2);
  for (uint64_t e = 0; e < data.entries(); ++e) {
    const double z = data.rows[e] == 5 ? (data.values[e] - census.shift) / census.scale : 0;
    expected(5, 0) += z;
    expected(5, 1) += z * z;
  }
  AddScaled(-1, kernel.Run(data, request).rows, expected);
  EXPECT_LT(Norm(expected), 1e-12);
}

}  // namespace
}  // namespace fedmc
