// The thresholds of the ranking method. docs/algorithm.md states each.
#pragma once

#include <cstddef>

namespace fedmc::methods {

struct RankingRules {
  // ---- One candidate

  int power_iterations = 2;
  int probe_digits = 9;
  // A factor that the ridge would remove starts at this share of its singular value, since the
  // power method reads that from below.
  double least_start = 0.2;
  // Fitted factors are shorter than those that equal weights would give, by about this.
  double start_size = 0.65;
  int candidate_rounds = 12;
  // The loss need not be known more finely than this share to compare lists.
  double enough = 2e-3;

  // ---- The search

  size_t first_rank = 32;
  // What a step multiplies by.
  double unobserved_step = 3;
  double ridge_step = 1.3;
  int most_steps = 6;
  // The share by which the compared NDCG must rise for a step, and for twice the rank.
  double least_gain = 0.005;
  double least_rank_gain = 0.003;
  // The first doubling is cheap, and more often hidden by chance than harmful.
  double least_first_rank_gain = -0.01;
  // Data that gains this much from a later doubling has many weak factors, which a lower ridge
  // keeps.
  double large_rank_gain = 0.03;
  double last_ridge_step = 2;
  // Scores of fewer columns are mostly chance, so the usual settings stand.
  double fewest_listed_columns = 50;

  // ---- On all entries

  int refit_rounds = 20;
  // In a series: the most rounds without the held-out entries, and then with them. The search runs
  // again if the compared NDCG has fallen by a share of `drift`, beyond chance.
  int check_rounds = 9;
  double drift = 0.1;
};

inline constexpr RankingRules kRankingRules;

}  // namespace fedmc::methods
