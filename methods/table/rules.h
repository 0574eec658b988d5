// The thresholds of a table's fit. docs/table-model.md states each.
#pragma once

#include <array>
#include <cstddef>

namespace fedmc::methods {

// A kind of mixture. Each component's covariance is drawn towards `prior_share` of the first
// member's, with `prior_correlation` of its correlations, as by `prior_records` records.
struct MixtureKind {
  size_t components;
  double prior_records;
  double prior_share;
  double prior_correlation = 1;
};

struct TableRules {
  // A table has entries in this share of its cells, and so many people in all and for each
  // variable.
  double least_density = 0.15;
  double fewest_people = 20;
  double people_for_a_variable = 2;
  // A variable or a level with fewer entries is left to the factors.
  double fewest_holders = 3;
  // The rounds that a mixture may need. With fewer left, it is not begun.
  int rounds = 100;
  // Factors that leave this share of the error of the offsets alone need no help.
  double exact_share = 0.01;

  // A site's weight in the typical units falls off ever sooner, so that they settle on the
  // majority.
  std::array<double, 4> tolerances{1e6, 1, 0.5, 0.4};

  // The first member converges more slowly the more is missing.
  int turns_before_sites = 6;
  int most_anchor_turns = 34;
  double settled_change = 1e-3;
  // More turns fit a mixture's noise.
  int search_turns = 12;
  int refit_turns = 10;

  // Sites differ if all variables together, or one alone, is so many standard errors from chance.
  double sites_differ = 2;
  double one_variable_differs = 6;
  double first_site_variance = 0.1;

  std::array<MixtureKind, 4> kinds{{{3, 4, 0.3}, {8, 3, 0.2}, {6, 5, 0.3, 0.4}, {24, 3, 0.15}}};
  double people_in_a_component = 6;
  size_t replicates = 8;
  // Multiple imputation takes its parameters from so many resampled fits.
  size_t drawn_members = 20;
  size_t fewest_drawn_members = 8;
  // The multiplications of one turn, at all nodes together, within which the ensemble is kept.
  double work = 1.2e8;

  // A component's mean is drawn towards the first member's too, only to keep every level possible.
  double prior_records_of_mean = 0.3;
  // A component starts with this share of the covariance, and its mean with the rest.
  double start_share = 0.5;

  // The groups' weights are drawn towards equal ones as by so many held-out entries.
  double prior_entries = 30;
  double least_weight = 0.04;
  // The factors get no weight if their squared error is this many times the normal distribution's.
  double hopeless_factors = 1.3;
  // Draws come from mixtures if those foretell held-out entries better by so many standard errors.
  double mixtures_lead = 2;
};

inline constexpr TableRules kTableRules;

// Group 0 is one normal distribution. The kinds follow, and then the same without the sites'
// offsets.
inline const MixtureKind& KindOfGroup(size_t group) {
  return kTableRules.kinds[(group - 1) % kTableRules.kinds.size()];
}

}  // namespace fedmc::methods
