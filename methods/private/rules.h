// The private method's plan and priors. None of them bears on privacy, only on the error.
#pragma once

namespace fedmc::methods {

struct PrivateRules {
  // Shares of the budget: the counts; the offsets, if factors follow. The factors get the rest.
  double count_share = 0.06;
  double offset_share = 0.05;
  // Of a round's cost, for the statistics.
  double count_statistics = 0.1;
  double gradient_statistics = 0.03;
  int offset_rounds = 2;  // one more if no factors follow
  int factor_rounds = 12;

  // One factor for each so much of a typical entry's row's mass, in deviations of the noise that
  // the whole budget would leave.
  double mass_for_a_factor = 18;
  int highest_rank = 16;

  // Variances, over that of the residuals: what a row's offset and each of its factors are expected
  // to explain; what a factor is scaled up to between rounds; and the least that it is credited
  // with then.
  double offset_variance = 0.2;
  double factor_variance = 0.04;
  double working_variance = 0.03;
  double least_working_variance = 0.025;
  double weakest_factor = 0.5;  // of the working variance, which is a mean over the factors
  double column_offset_ridge = 4;

  // Of a Newton step. The rows' curvatures differ from the one that they share, so a whole one
  // overshoots.
  double step = 0.9;
  // What a reading still counts for after another round, as B has moved since.
  double offset_memory = 0.9;
  double first_offset_memory = 0.5;
  double factor_memory = 0.85;
  // The share of the budget that the rows' gains are planned for; the rest is lost to forgetting.
  double efficiency = 0.5;
  // A row that is not worth its noise still gets this much of the gain that it would have.
  double least_gain = 0.02;
};

inline constexpr PrivateRules kPrivateRules;

}  // namespace fedmc::methods
