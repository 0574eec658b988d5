#include "node/screening/level_agreement.h"

#include <cmath>
#include <numeric>
#include <random>

#include "tests/support/testing.h"

namespace fedmc {
namespace {

using testing::DoubleNear;
using testing::HasSubstr;
using testing::Optional;

class LevelAgreementTest : public testing::Test {
 protected:
  std::vector<double> Normals(size_t rows, double spread) {
    std::vector<double> numbers(rows);
    for (double& number : numbers) number = spread * normal_(chance_);
    return numbers;
  }

  // What `count` entries with a variance of 1 show of each true level, times `unit`.
  node::Levels Observed(const std::vector<double>& truth, double count, double unit = 1,
                        double columns = 1000) {
    node::Levels levels{.columns = columns};
    for (const double level : truth) {
      const double mean = level + normal_(chance_) / std::sqrt(count);
      levels.rows.push_back({count, unit * mean, unit * unit});
    }
    return levels;
  }

  // 400 columns, which have row j with the chance `shares[j]`.
  SparseColumns Purchases(const std::vector<double>& shares) {
    SparseColumns data;
    for (int k = 0; k < 400; ++k) {
      for (uint32_t j = 0; j < shares.size(); ++j) {
        if (!std::bernoulli_distribution(shares[j])(chance_)) continue;
        data.rows.push_back(j);
        data.values.push_back(1);
      }
      data.starts.push_back(data.entries());
    }
    return data;
  }

  // The others have `times` as many columns.
  std::optional<std::string> CompareShops(const std::vector<double>& own,
                                          const std::vector<double>& others, int times) {
    const SparseColumns data = Purchases(own);
    std::vector<double> popularity;
    for (const uint64_t count : data.RowCounts(own.size())) {
      std::binomial_distribution<uint64_t> of_others(400 * times, others[popularity.size()]);
      popularity.push_back(static_cast<double>(count + of_others(chance_)));
    }
    return node::ComparePopularity(data, popularity, 400 * (1 + times));
  }

 private:
  std::mt19937 chance_{1};
  std::normal_distribution<double> normal_;
};

TEST_F(LevelAgreementTest, TellsShuffledIdsFromAReversedScale) {
  const std::vector<double> truth = Normals(1000, 0.5);
  const node::Levels others = Observed(truth, 30);
  EXPECT_THAT(node::FindDisagreement(Observed(Normals(1000, 0.5), 10), others),
              Optional(DoubleNear(0, 0.15)));
  EXPECT_THAT(node::FindDisagreement(Observed(truth, 10, -2), others),
              Optional(DoubleNear(-1, 0.1)));
  EXPECT_THAT(node::CompareLevels(Observed(Normals(1000, 0.5), 10), others, "levels"),
              Optional(HasSubstr("shuffled")));
  EXPECT_THAT(node::CompareLevels(Observed(truth, 10, -1), others, "levels"),
              Optional(HasSubstr("reversed")));
}

TEST_F(LevelAgreementTest, NoiseAndUnitsRaiseNoAlarm) {
  for (const size_t rows : {0, 1, 5, 50, 20'000}) {
    for (const double spread : {0.0, 0.1, 0.5, 5.0}) {
      for (const double count : {1, 10, 500}) {
        const std::vector<double> truth = Normals(rows, spread);
        EXPECT_EQ(node::FindDisagreement(Observed(truth, count, 10), Observed(truth, 3)),
                  std::nullopt)
            << rows << " rows, spread " << spread << ", count " << count;
      }
    }
  }
}

// With one factor, the levels of two honest parties are opposite whenever their columns' means are.
TEST_F(LevelAgreementTest, APatternOfFewColumnsIsChance) {
  const std::vector<double> pattern = Normals(5000, 0.5);
  const auto among = [&](double columns) {
    return node::FindDisagreement(Observed(pattern, 10, 1, columns),
                                  Observed(pattern, 10, -1, columns));
  };
  EXPECT_EQ(among(10), std::nullopt);
  EXPECT_NE(among(1000), std::nullopt);
}

TEST_F(LevelAgreementTest, ListsAreComparedByPopularity) {
  std::vector<double> shares;
  std::vector<double> shuffled;
  for (int j = 0; j < 500; ++j) {
    shares.push_back(0.5 / std::sqrt(1 + j));
    shuffled.push_back(0.5 / std::sqrt(1 + (j * 137 + 250) % 500));
  }
  const std::vector<double> even(500, 0.02);
  for (const int times : {1, 100}) {
    EXPECT_THAT(CompareShops(shares, shuffled, times), Optional(HasSubstr("shuffled"))) << times;
    EXPECT_EQ(CompareShops(shares, shares, times), std::nullopt) << times;
    EXPECT_EQ(CompareShops(even, even, times), std::nullopt) << times;
  }
}

}  // namespace
}  // namespace fedmc
