// The thresholds of the ranking method. docs/ranking-model.md states each.
#pragma once

#include <cstddef>

namespace fedmc::methods {

struct RankingRules {
  // ---- One candidate

  int power_iterations = 2;
  int probe_digits = 9;
  // A large probe is rounded to this share of its usual cell, and so is its product.
  double probe_step = 0.5;
  // The product of vectors that have been iterated is longer by up to this.
  double growth_of_products = 8;
  // A factor that the ridge would remove starts at this share of its singular value, since the
  // power method reads that from below.
  double least_start = 0.2;
  // Fitted factors are shorter than those that equal weights would give, by about this.
  double start_size = 0.65;
  int candidate_rounds = 12;
  // Of L-BFGS. More save no rounds here, and U is large.
  size_t remembered_steps = 3;
  // A row's columns are alike, so its entries stiffen it more than the mean of b b' would say.
  double likeness_of_columns = 2.5;
  // The loss need not be known more finely than this share to compare lists.
  double enough = 2e-3;
  // Where U has this many cells, a candidate starts from the best one of its rank, in a third of
  // the rounds. That favours it by about half a percent, which would mislead a search on small
  // data.
  size_t costly_cells = size_t{1} << 20U;
  double enough_if_costly = 4e-3;
  // Scores rise as the weight of unobserved cells falls, and U by about this power of that.
  double growth_of_factors = 0.15;
  // The root of the loss for each entry, roughly, at any useful point.
  double usual_error = 0.7;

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
  // Data that gains this much from the first doubling will take all the factors it can get. So the
  // rank leaps, and the ridge falls with it.
  double leap_gain = 0.06;
  size_t leap = 4;
  double ridge_step_in_a_leap = 1.5;
  // Scores of fewer columns are mostly chance, so the usual settings stand.
  double fewest_listed_columns = 50;

  // ---- On all entries

  int refit_rounds = 20;
  // A step that gains less than so many times --tolerance ends a fit: lists settle before the loss.
  // The refit starts from a model that has settled once.
  double slow_steps = 3;
  double slow_steps_in_a_refit = 20;
  // In a series: the most rounds without the held-out entries, and then with them. The search runs
  // again if the compared NDCG has fallen by a share of `drift`, beyond chance.
  int check_rounds = 9;
  double drift = 0.1;
};

inline constexpr RankingRules kRankingRules;

}  // namespace fedmc::methods
