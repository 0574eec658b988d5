// The parts of the local stage. tests/e2e/test_local_*.py try it whole.
#include <future>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "node/data/latest_entries.h"
#include "node/local/ingredients/row_similarity.h"
#include "node/local/learning/evidence.h"
#include "node/local/learning/list_likelihood.h"
#include "node/query/predictor.h"
#include "tests/support/testing.h"

namespace fedmc {
namespace {

using testing::DoubleNear;
using testing::Pointwise;

// Each of 100 columns has a line in each of 20 rows.
SparseColumns LinesAt(const std::function<double(uint32_t row, uint32_t column)>& time) {
  SparseColumns times;
  for (uint32_t k = 0; k < 100; ++k) {
    for (uint32_t j = 0; j < 20; ++j) {
      times.rows.push_back(j);
      times.values.push_back(time(j, k));
    }
    times.starts.push_back(times.entries());
  }
  return times;
}

TEST(LatestEntriesTest, OneCutServesColumnsThatComeBack) {
  const SparseColumns times =
      LinesAt([](uint32_t j, uint32_t k) { return k < 50 ? j : j + 100.0 * (j % 5 == 0); });
  const node::LatestEntries latest(times, times.entries());
  EXPECT_FALSE(latest.HoldsOut(19, 0));
  EXPECT_TRUE(latest.HoldsOut(5, 99));
  EXPECT_FALSE(latest.HoldsOut(19, 99));
}

TEST(LatestEntriesTest, ColumnsOfOneVisitEachGiveTheirOwnLatest) {
  const SparseColumns times = LinesAt([](uint32_t j, uint32_t k) { return 100 * k + j; });
  const node::LatestEntries latest(times, times.entries());
  for (const uint32_t k : {0, 99}) {
    EXPECT_TRUE(latest.HoldsOut(18, k));
    EXPECT_FALSE(latest.HoldsOut(17, k));
  }
}

TEST(LatestEntriesTest, TimesThatSetNothingApartAreOfNoUse) {
  const SparseColumns alike = LinesAt([](uint32_t /*row*/, uint32_t /*column*/) { return 7; });
  EXPECT_TRUE(node::LatestEntries(alike, alike.entries()).empty());
  const SparseColumns few = LinesAt([](uint32_t j, uint32_t /*column*/) { return j; });
  EXPECT_TRUE(node::LatestEntries(few, 3 * few.entries()).empty());
}

double WeightFound(double truth, size_t errors, size_t in_a_group, uint64_t seed) {
  Random random(seed);
  node::Evidence evidence;
  double change = 0;
  double noise = 0;
  for (size_t i = 0; i < errors; ++i) {
    if (i % in_a_group == 0) std::tie(change, noise) = std::pair{random.Normal(), random.Normal()};
    evidence.Add(i / in_a_group, change, truth * change + noise);
  }
  return evidence.Weight(0);
}

TEST(EvidenceTest, FindsAClearWeightAndSeldomOneOfChance) {
  EXPECT_NEAR(WeightFound(0.6, 2000, 1, 1), 0.6, 0.06);
  EXPECT_EQ(WeightFound(5, 9, 1, 1), 0);
  for (const size_t in_a_group : {1, 20}) {
    int false_finds = 0;
    for (uint64_t seed = 0; seed < 200; ++seed)
      false_finds += WeightFound(0, 1000, in_a_group, seed) != 0 ? 1 : 0;
    EXPECT_LT(false_finds, 20) << in_a_group;
  }
}

TEST(EvidenceTest, OneGrossErrorEarnsNoWeight) {
  Random random(1);
  node::Evidence evidence;
  for (uint64_t i = 0; i < 100; ++i) evidence.Add(i, random.Normal(), random.Normal());
  evidence.Add(100, 1000, 1000);
  EXPECT_EQ(evidence.Weight(0), 0);
}

TEST(RowBasisTest, EachBlockAddsWhatALargerRegressionDoes) {
  Random random(1);
  const node::RowBasis whole{SideBySide({30, 1, std::vector(30, 1.0)}, random.NormalMatrix(30, 6)),
                             {3, 5, 5, 7}};
  const node::RowBasis leading{Resized(whole.vectors, 30, 5), {5, 5, 5, 5}};
  const std::vector<uint32_t> rows{0, 3, 4, 9, 11, 12, 20, 25, 29};
  const Matrix residuals = random.NormalMatrix(1, rows.size());
  const Matrix of_two = Multiply({1, 4, {1, 1, 0, 0}}, whole.Regress(rows, residuals.cells()));
  const Matrix expected = Resized(leading.Regress(rows, residuals.cells()), 1, 7);
  EXPECT_GT(Norm(expected), 0.1);
  EXPECT_THAT(of_two.CopyCells(), Pointwise(DoubleNear(1e-12), expected.CopyCells()));
}

TEST(RowSimilarityTest, BusyRowsAndColumnsCountForLess) {
  const SparseColumns entries{{0, 2, 5}, {0, 1, 0, 1, 2}, {1, 1, 9, 9, 9}, {}};
  std::vector<double> scores(4);
  node::RowSimilarity::OfPattern(entries, 4).AddScores({{0}, {1}}, scores);
  const double both = (1.0 / 2 + 1.0 / 3) / 2;
  EXPECT_THAT(scores, Pointwise(DoubleNear(1e-12), {both, both, 1 / (3 * std::sqrt(2.0)), 0.0}));
}

TEST(ListLikelihoodTest, FindsTheMixThatMadeTheHits) {
  constexpr size_t kRows = 300;
  Random random(1);
  const Matrix log_counts = random.NormalMatrix(node::kRowCounts, kRows);
  node::ListMix truth;
  truth.shares[node::kSharedScore] = 0.3;
  truth.shares[node::kNeighbours] = 0.7;
  truth.powers[node::kRecentCount] = 0.5;
  const std::vector<double> boosts = truth.Boosts(log_counts);
  std::vector<node::Choice> choices;
  SparseColumns hits;
  for (uint32_t k = 0; k < 1500; ++k) {
    Matrix ingredients = random.NormalMatrix(node::kListIngredients, kRows);
    for (double& cell : ingredients.cells()) cell = std::exp(1.5 * cell);
    std::vector<double> scores(kRows);
    truth.Score(ingredients, boosts, scores);
    std::vector<double> sums(kRows);
    std::partial_sum(scores.begin(), scores.end(), sums.begin());
    hits.rows.push_back(std::ranges::lower_bound(sums, random.Uniform() * sums.back()) -
                        sums.begin());
    hits.values.push_back(1);
    hits.starts.push_back(hits.entries());
    const auto top =
        node::BestRows(std::vector(kRows, true), {}, 100, [&](uint32_t j) { return scores[j]; });
    choices.push_back(node::ChoiceAmong(ingredients, top, {}, {hits, k}));
  }
  node::IngredientSet available = node::IngredientsOf(truth);
  available[node::kOwnScore] = true;
  const node::ListMix found = node::LikeliestMix(choices, log_counts, available);
  EXPECT_THAT(found.shares, Pointwise(DoubleNear(0.07), truth.shares));
  EXPECT_THAT(found.powers, Pointwise(DoubleNear(0.07), truth.powers));
}

TEST(StagedScorerTest, ThreadsThatAskAboutTimesGetWhatOneDoes) {
  const auto open = [] {
    return node::Predictor::Open(
               Path(FEDMC_TESTS_DIR) / "fixtures/stage-1/staged-ratings/model/nodes/node1",
               /*with_entries=*/false)
        .value();
  };
  const auto answers = [](const node::Predictor& of, bool with_times) {
    std::vector<double> all;
    for (uint32_t k = 0; k < of.view().columns(); ++k) {
      node::QueryRow row = 1;
      if (with_times) row.when = of.view().TimesOf(k).values()[0];
      all.push_back(of.scorer()->Predict(row, k));
    }
    return all;
  };
  const std::vector<double> expected = answers(open(), true);
  EXPECT_NE(expected, answers(open(), false));
  const node::Predictor unasked = open();
  std::vector<std::future<std::vector<double>>> threads;
  for (int thread = 0; thread < 8; ++thread)
    threads.push_back(std::async(std::launch::async, answers, std::cref(unasked), true));
  for (auto& thread : threads) EXPECT_EQ(thread.get(), expected);
}

}  // namespace
}  // namespace fedmc
