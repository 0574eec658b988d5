// What differential privacy rests on: how far one column moves a sum, and the noise.
#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "bench/kernel/reference.h"
#include "common/algebra/linear_algebra.h"
#include "common/privacy/accountant.h"
#include "methods/fit.h"
#include "node/alone/in_process_federation.h"
#include "node/families/families.h"
#include "node/privacy/discrete_gaussian.h"
#include "node/privacy/noise.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

constexpr size_t kRows = 30;

// Every request that the method makes.
std::vector<Request> HonestRequests(double epsilon, std::optional<int> rank = 3,
                                    const char* task = "values") {
  Table table = RandomTable(kRows, 200, 2, 0.5, 0.1, 1);
  const JobOptions job{
      .rank = rank, .lambda = {}, .task = task, .epsilon = epsilon, .value_range = {{-5, 5}}};
  InProcessFederation federation(table, 1, job.max_rounds);
  std::vector<Request> requests;
  federation.before_sum = [&](const Request& request, const RoundNote& /*note*/) {
    requests.push_back(request);
    return OkStatus();
  };
  Snapshot state = FirstSnapshot(kRows);
  EXPECT_EQ(Fit(job, federation, state).status(), OkStatus());
  return requests;
}

// Columns that are as unlike the others, and as hard on the arithmetic, as can be.
std::vector<SparseColumns> StrangeColumns() {
  std::vector<SparseColumns> columns;
  for (const uint32_t count : {1U, 2U, 4U, 30U}) {
    for (const double size : {0.0, 1e-200, 0.7, 5.0, 1e300}) {
      SparseColumns& column = columns.emplace_back();
      for (uint32_t j = 0; j < count; ++j) {
        column.rows.push_back(j);
        column.values.push_back(j % 3 == 0 ? -size : size);
      }
      column.starts.push_back(count);
    }
  }
  return columns;
}

// As a node gives it, before the noise.
Sums AnswerOf(const SparseColumns& data, const Request& request, int threads = 1) {
  Table table{Ids(kRows), Ids(data.columns()), data, {}};
  Workspace work(table, 1, threads, ObjectiveOf);
  return *FamilyToAnswer(request)->Answer(request, request, work);
}

// The farthest that one more column moves the answer.
double Sensitivity(const Request& request) {
  const SparseColumns data = RandomTable(kRows, 20, 2, 0.5, 0.1, 2).data;
  const Sums without = AnswerOf(data, request);
  double farthest = 0;
  for (const SparseColumns& column : StrangeColumns()) {
    SparseColumns neighbour = data;
    neighbour.rows.insert(neighbour.rows.end(), column.rows.begin(), column.rows.end());
    neighbour.values.insert(neighbour.values.end(), column.values.begin(), column.values.end());
    neighbour.starts.push_back(neighbour.entries());
    Sums with = AnswerOf(neighbour, request);
    double squares = 0;
    for (const auto block : kBlocks) {
      for (const double cell : (with.*block).cells())
        EXPECT_EQ(std::fmod(std::ldexp(cell, kNoisyDigits), 1), 0);
      AddScaled(-1, without.*block, with.*block);
      squares += Dot(with.*block, with.*block);
    }
    EXPECT_LE(squares, 1);
    farthest = std::max(farthest, std::sqrt(squares));
  }
  return farthest;
}

TEST(ClippedSumsTest, OneColumnMovesEverySumOfTheMethodByAtMostOne) {
  std::vector<Request> requests = HonestRequests(3);
  EXPECT_EQ(requests.size(), 15U);
  std::ranges::copy(HonestRequests(3, 3, "ranking"), std::back_inserter(requests));
  EXPECT_EQ(requests.size(), 15U + 6);
  for (const Request& request : requests) {
    ASSERT_NE(request.noisy_terms(), nullptr);
    EXPECT_GT(Sensitivity(request), 0.98);  // and the length is put to use
  }
}

TEST(ClippedSumsTest, NoCraftedRequestMovesItFarther) {
  const std::vector<Request> honest = HonestRequests(3);
  const std::vector<Request> of_lists = HonestRequests(3, 3, "ranking");
  const std::vector<std::function<void(Request&, double)>> changes{
      [](Request& r, double x) {
        for (double& cell : r.model.u.cells()) cell *= x;
      },
      [](Request& r, double x) {
        for (double& cell :
             r.Fields().probe != nullptr ? r.Fields().probe->cells() : std::span<double>())
          cell *= x;
      },
      [](Request& r, double x) { std::ranges::fill(r.model.ridge, x); },
      [](Request& r, double x) { r.model.scale = x; },
      [](Request& r, double x) { r.model.shift = x; },
      [](Request& r, double x) { r.Fields().noisy->highest = -(r.Fields().noisy->lowest = -x); },
      [](Request& r, double x) { r.Fields().noisy->deviation = x; },
      [](Request& r, double x) { r.Fields().noisy->factor_gain = x; },
      [](Request& r, double x) { r.Fields().noisy->statistics_gain = x; },
      [](Request& r, double x) { r.Fields().noisy->statistics_share = std::min(x, 1.0); }};
  for (const auto& change : changes) {
    for (const double x : {0.0, 1e-300, 1e-162, 1e-8, 1e8, 1e160, 1e300, double{INFINITY}}) {
      for (Request request : {honest.front(), honest.back(), of_lists.front(), of_lists.back()}) {
        change(request, x);
        EXPECT_LE(Sensitivity(request), 1);
      }
    }
  }
}

TEST(ClippedSumsTest, IsTheSameForAnyThreads) {
  const SparseColumns data = RandomTable(kRows, 500, 2, 0.5, 0.1, 2).data;
  for (const char* task : {"values", "ranking"}) {
    const Request request = HonestRequests(3, 3, task).back();
    EXPECT_EQ(AnswerOf(data, request).rows, AnswerOf(data, request, 3).rows);
  }
}

TEST(PrivateMethodTest, SpendsItsBudgetAndNoMore) {
  for (const double epsilon : {kLeastEpsilon, 1.0, kMostEpsilon}) {
    for (const std::optional<int> rank : {std::optional<int>(), std::optional(2)}) {
      for (const char* task : {"values", "ranking"}) {
        double cost = 0;
        for (const Request& request : HonestRequests(epsilon, rank, task))
          cost += CostOf(request.noisy_terms()->multiplier);
        EXPECT_LE(EpsilonOf(cost, kUsualDelta), epsilon);
        EXPECT_GT(EpsilonOf(cost, kUsualDelta), 0.9999 * epsilon);
      }
    }
  }
}

TEST(DiscreteGaussianTest, EachIntegerHasItsChance) {
  constexpr int kDraws = 400'000;
  for (const uint64_t width : {1, 3}) {
    DiscreteGaussian noise(width, "secret", "test");
    std::map<int64_t, double> counts;
    for (int i = 0; i < kDraws; ++i) ++counts[noise.Next()];
    const auto weight = [&](int x) {
      return std::exp(-x * x / (2.0 * static_cast<double>(width * width)));
    };
    double total = 0;
    for (int x = -30; x <= 30; ++x) total += weight(x);
    for (int x = -30; x <= 30; ++x) {
      const double expected = kDraws * weight(x) / total;
      EXPECT_NEAR(counts[x], expected, 4.5 * std::sqrt(expected) + 1) << x;
    }
  }
}

TEST(DiscreteGaussianTest, TheWidestHasNormalMoments) {
  constexpr int kDraws = 200'000;
  DiscreteGaussian noise(DiscreteGaussian::kWidest, "secret", "test");
  std::array<double, 5> moments{};
  for (int i = 0; i < kDraws; ++i) {
    const double x = static_cast<double>(noise.Next()) / DiscreteGaussian::kWidest;
    for (size_t power = 1; power < moments.size(); ++power)
      moments[power] += std::pow(x, power) / kDraws;
  }
  EXPECT_NEAR(moments[1], 0, 0.01);
  EXPECT_NEAR(moments[2], 1, 0.015);
  EXPECT_NEAR(moments[4], 3, 0.1);
}

class NoiseTest : public testing::Test {
 protected:
  NoisyAnswer Noise(const NoiseSource& source, std::string_view digest = "request") const {
    return AddNoise(clipped, multiplier, digest, source);
  }

  double multiplier = 7;
  Sums clipped{Matrix(20'000, 1), {}, Matrix(1, 3), /*entries=*/9};
};

TEST_F(NoiseTest, TheOthersAloneGiveTheWholeVariance) {
  for (const size_t nodes : {1, 2, 3, 10}) {
    Matrix total(clipped.rows.rows(), 1);
    for (size_t node = 0; node < std::max<size_t>(nodes - 1, 1); ++node)
      AddScaled(1, Noise({std::to_string(node), "", NoiseShare(nodes, true)}).sums.rows, total);
    EXPECT_NEAR(Dot(total, total) / static_cast<double>(total.size()), 49, 49 * 0.04) << nodes;
  }
  EXPECT_EQ(NoiseShare(10, /*masked=*/false), 1);
}

TEST_F(NoiseTest, AnotherWidthIsAnotherDraw) {
  const std::string draw = Noise({"secret", ""}).draw;
  EXPECT_NE(Noise({"secret", "", 0.5}).draw, draw);
  multiplier = 8;
  EXPECT_NE(Noise({"secret", ""}).draw, draw);
}

TEST_F(NoiseTest, LeavesNothingExact) {
  const Sums sums = Noise({"secret", ""}).sums;
  for (const auto scalar : kScalars) EXPECT_EQ(sums.*scalar, 0);
  EXPECT_THAT(sums.moments.cells(), testing::Each(testing::Ne(0)));
}

TEST_F(NoiseTest, RepeatsOnlyForTheVerySameSum) {
  const NoisyAnswer first = Noise({"secret", "cohort"});
  EXPECT_EQ(Noise({"secret", "cohort"}).sums.rows, first.sums.rows);
  EXPECT_EQ(Noise({"secret", "cohort"}).draw, first.draw);
  std::vector<NoisyAnswer> others{Noise({"other", "cohort"}), Noise({"secret", "other"}),
                                  Noise({"secret", "cohort"}, "other")};
  clipped.rows(0, 0) = 1;
  others.push_back(Noise({"secret", "cohort"}));
  for (const NoisyAnswer& other : others) {
    EXPECT_NE(other.draw, first.draw);
    EXPECT_LT(std::abs(Dot(other.sums.rows, first.sums.rows)),
              0.04 * Dot(first.sums.rows, first.sums.rows));
  }
}

}  // namespace
}  // namespace fedmc
