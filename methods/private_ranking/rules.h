// The plan and the priors of private ranking. None of them bears on privacy, only on the lists.
#pragma once

namespace fedmc::methods {

struct PrivateRankingRules {
  double count_share = 0.05;  // of the budget
  // Of a round's cost, for the count of columns: in the first, and in the others.
  double count_statistics = 0.05;
  double power_statistics = 1e-4;
  int power_rounds = 5;
  // Round t gets a share of the budget in proportion to this power of t.
  double growth = 1.5;

  // With s a typical entry's row's mass, in deviations of the noise that the whole budget would
  // leave, the rank is the lesser of s over the first and the root of s times the second.
  double mass_for_a_factor = 1.4;
  double factors_for_a_root = 3;
  // A row counts by its mass to the negative of this power, or the factors would all be about the
  // most popular ones.
  double tempering = 0.4;
  double restoring = 0.25;  // the power that U gets back
  // The variance of a row's product grows as this power of its mass.
  double spread_power = 1.3;
  // A reading counts for this power of its reliability. Shrinking it in full in every round would
  // keep a weak factor from ever growing.
  double shrinking = 0.6;
  double weakest_factor = 0.02;  // beside the strongest

  // The terms with which a column is solved: the weight of an unobserved cell; and the ridge, over
  // the curvature that those cells give the median factor.
  double unobserved = 3;
  double ridge = 1.3;
};

inline constexpr PrivateRankingRules kPrivateRankingRules;

}  // namespace fedmc::methods
