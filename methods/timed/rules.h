#pragma once

namespace fedmc::methods {

// The thresholds of a fit in time. docs/time-model.md says how they act together.

struct TimedRules {
  // The rows have an order if some shape lowers the deviance by more than chance could, and by this
  // much for each entry, as a correlation of 0.07 between neighbours does.
  double chance_deviance = 20;
  double least_order = 0.005;
  // A series has more to share than its levels, so weak factors pay. With the offsets, this many
  // fill four AVX-512 vectors. A column should have this many entries for each.
  size_t timed_rank = 31;
  double entries_for_a_factor = 10;
  // With more rows, the few percent that the factors beyond `modest_rank` gain would cost minutes.
  size_t many_times = 30'000;
  // With a --max-rounds of this many, the search leaves half of them for the fit in time.
  int fewest_timed_rounds = 56;
  // The rounds of a turn's descent. Beyond them, updating the prior and the doubt gains more.
  int turn_rounds = 7;
  // It ends sooner at a step that lowers the deviance by less than this for each entry.
  double enough_in_a_turn = 0.001;
  // Turns creep along a valley, so each starts further on by this share of the last one's way.
  double momentum = 0.5;
  // Turns end when this many together have gained less than `turns_gain`, or at the most.
  size_t stalled_turns = 3;
  double turns_gain = 0.02;
  size_t most_turns = 20;
  // The held-out gaps are few, and often stall while U is still getting better.
  size_t fewest_turns = 7;
  // A later turn is chosen unless its score is this far above the lowest, or its uncapped error,
  // which a few entries decide, by the next share.
  double turn_loss = 0.03;
  double whole_turn_loss = 0.1;
  // The search's residuals are far from the usual shape, so the first turn takes more steps to it.
  int first_shape_steps = 2;
  // If it takes this many rows to give each column an entry, the columns may never meet in one.
  double staggered_rows = 2;
  // With fewer entries than this in an average row, even averaging cannot join them.
  double lone_entries = 1.5;
  // Unless it hides a signal, the cap stays if, after this many turns, it lowers the capped error
  // by the next share.
  size_t turns_before_cap_trial = 3;
  double gain_of_timed_cap = 0.01;
  // A factor starts with no more doubt than this share of its size.
  double first_doubt = 0.2;
  // On all entries: after the search, and in a warm start.
  int refit_turns = 3;
  int warm_turns = 2;
  int warm_turn_rounds = 9;
  // No column's noise counts as less, in standard units. It bounds the digits that are needed.
  double least_timed_noise = 1e-8;

  // ---- A warm start

  // In time, the held-out entries are a few gaps, which fall elsewhere in each run, so one run's
  // error may be half again the last one's. It is set against the mean of the search's and the
  // first checks'. It must stay above that by this share in several runs, or reach a multiple of it
  // in one.
  size_t first_timed_checks = 4;
  double timed_drift = 0.25;
  size_t lasting_timed_checks = 3;
  double sudden_timed_drift = 3;
  // Factors in time have a mean square of about 1. One that is this large has run away.
  double runaway_factor = 1e3;
  // A fit in time searches again if it would now have this many times the factors.
  double warm_widening = 1.1;
};

inline constexpr TimedRules kTimedRules;

}  // namespace fedmc::methods
