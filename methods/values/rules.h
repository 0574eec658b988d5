// Every threshold of the accelerated method's search and starts. docs/algorithm.md says how they
// act together. "The edge" is the largest singular value that noise alone would give the residuals.
#pragma once

#include <cstddef>

namespace fedmc::methods {

struct Rules {
  // ---- Holding out

  // Fewer held-out entries than this give a score that is mostly chance.
  double fewest_held_out = 30;

  // ---- A stage's descent

  // The offsets' ridges follow from the offsets, and both have settled after this many turns.
  int offset_passes = 3;
  int offset_rounds = 3;
  // A candidate need only be good enough to compare, so its descent ends at a step that gains less
  // than this share of the squared error. That takes noisy data about three rounds.
  double enough = 0.004;
  // Beyond this, updating the hyperparameters gains more than descending does.
  int stage_rounds = 12;
  // Of --max-rounds, a fifth but no more than this is kept back for the refit.
  int most_reserved_rounds = 15;
  // The search compared candidates that had not fully converged, and the refit should stay near.
  int refit_rounds = 40;

  // ---- Lowering lambda

  // The first lambda, as a share of the residuals' largest singular value. At 1 no factor lives.
  double first_lambda = 0.5;
  // Factors that enter one by one, under a ridge, find a better minimum than those that enter all
  // at once. Steps much larger than this lose that.
  double drop = 2;
  // After a stage that gained less than `near_gain`, the best lambda is near, and steps are finer.
  double near_gain = 0.03;
  double near_drop = 1.5;
  // As a multiple of the noise's variance. Below, lambda is a prior too wide to have any effect.
  double least_lambda = 1;
  // An error that falls by this power of lambda's fall is all the ridge's bias, so lambda may fall
  // faster: each such stage squares the drop.
  double in_step = 0.75;
  // A fit whose RMSE is this share of --tolerance is exact, and there is nothing left to choose.
  double exact = 3e-5;

  // ---- Judging

  // A stage that lowers the best score by a smaller share has stalled. A wider model must gain
  // this much to be chosen, and so must one whose ridges were loosened by more than `drop`.
  double gain = 0.003;
  // One stall can be chance. Stalls above the edge do not count: weak factors are yet to enter.
  int stalls = 2;
  // Outliers can hide the first gain for longer, and there is no other model to settle for.
  int stalls_without_factors = 5;
  // A score this far above the best has turned, and a lower lambda will only overfit more.
  double rise = 0.002;
  // Near an exact fit, a few columns with too few entries make the score, by chance. So freeing the
  // offsets, or a lowering whose fitted error is this many times the chosen one's, must halve it.
  double far_looser_fit = 10;
  // Stages that only relax the ridges are short, so a smaller gain pays for them.
  double relax_gain = 0.001;
  // Below this share of the edge, lambda lets outliers sway the fit. A smaller gain is not worth
  // that.
  double slack_lambda = 0.1;
  double slack_gain = 0.01;
  // Relaxing never lowers the ridge of a factor that effectively rests on fewer rows than this, and
  // on less than this share of them. A normal factor rests on a third.
  double spike_rows = 10;
  double spike_share = 0.1;
  // Column offsets that a plunge has pinned are freed under this ridge.
  double freed_offset_ridge = 1;
  // A stage with fewer rounds could not take a step.
  int fewest_stage_rounds = 2;
  // A search ends here whatever its scores do.
  size_t most_candidates = 100;
  // A brief search ends sooner, and gives each candidate fewer rounds.
  size_t brief_candidates = 5;
  int brief_stage_rounds = 4;
  // It goes on while the share of the loss beyond the cap grows by this factor.
  double rising_excess = 1.5;

  // ---- The rank

  // Every factor costs traffic and time in every round, and on noisy data those beyond this many
  // seldom lower the score. With the offsets they fill two AVX-512 vectors.
  size_t modest_rank = 15;
  // Where the factors leave less than this share of the offsets' error, noise is not what limits
  // the fit. The rank then grows freely, and the ridges are not relaxed, which would leave the
  // strong factors next to none. Elsewhere a wider model must first prove itself.
  double clear_signal = 0.6;
  // That is not even tried if its weakest factor weighs less than this share of the ridge on it:
  // the next would be weaker still.
  double least_weight_to_widen = 0.25;
  // A stage looks for at least this many new factors, and at most for as many again as there are.
  size_t fewest_probes = 7;
  // Power iterations, unless --power-iterations is given. The first probe also sets lambda.
  int first_probe_iterations = 3;
  int probe_iterations = 2;
  // A probe's directions are only a start for the descent, so few digits of them are summed.
  int probe_digits = 5;
  // A new factor must stand above lambda and the edge, times this: so few iterations fall short of
  // the true singular values.
  double probe_allowance = 0.75;
  // Further below the largest singular value lies what sampling makes of that one direction.
  double least_newborn = 0.5;
  // A factor is dead if it weighs less than this share of the ridge that acts on it.
  double least_weight = 0.005;
  // Before lambda plunges, a factor this weak is only fitting the ridge's bias.
  double least_weight_in_plunge = 0.1;
  // It is also when column offsets are held at zero, if their variance is below this many times
  // what noise would give them. That leaves each column one unknown fewer.
  double needless_offsets = 4;
  // A ratio of weights that parts the true factors from those that fit noise, if the stronger is
  // above a quarter of the edge and the weaker below twice the edge.
  double gap = 2;
  double least_above_gap = 0.25;
  double most_below_gap = 2;
  // With a gap this wide below all the factors, and a clear signal, the trim is tried at once.
  double wide_gap = 4;
  // The edge tells noise from weak factors only where both sides are long beside the rank, or one
  // is very long.
  double side_for_each_factor = 10;
  double long_side_for_each_factor = 500;

  // ---- Units

  // A side has units if its lines are narrower than the other side's by this much, in natural
  // logarithms, and if their own logarithms differ by the next. Raters and items stay below both.
  double least_narrowing = 0.4;
  double least_dispersion = 0.4;
  // Rows that are shorter than this on average are asked for their spreads only if there are fewer
  // of them than columns. No side's lines are weighed if they are shorter.
  double long_row = 20;
  // Lines of equal spread still need units if their levels make all values this much wider, in the
  // logarithm: the ridge on the offsets would pull each line towards the farthest. A stuck sensor,
  // which also seems to have no noise, does harm sooner.
  double narrowing_by_levels = 7;
  double narrowing_by_constants = 1;
  // Each pass over the rows resolves four or five more digits. There are more passes only beside a
  // row of over 1e20 or so.
  int most_row_passes = 8;
  // Rows with this share of the entries cannot change the choice of side, and need not be resolved.
  double unmeasured_share = 0.05;

  // ---- Weighing

  // Without units, weights are tried in a table with this share of its cells observed and this many
  // records for each variable, and only if the logarithms of the variables' residual spreads differ
  // by the last.
  double well_filled = 0.25;
  double records_for_a_variable = 2;
  double least_noise_dispersion = 0.2;
  // A rank of this share of the variables evens out their residuals, whatever their noise.
  double blinding_rank = 1.0 / 3;
  // Among more, no one line sways a record's factors, and the weights do not repay their rounds.
  double most_variables = 64;
  // The weights make the problem ill-conditioned, so its descents are long. The stage ends with one
  // that stalls.
  int weigh_rounds = 30;
  int fewest_weigh_rounds = 80;
  int most_weigh_rounds = 240;
  int weighted_refit_rounds = 90;
  // Where the search has found all the factors: these take the place of the other side's offsets.
  size_t spare_factors = 1;
  // Weighted columns begin with U's variances this many times too small. From the other side, a
  // weak factor dies before the weights have shown what it is worth.
  double first_sureness = 16;
  // The scores of two good models on N held-out entries can differ by this over the root of N.
  double chance_loss = 1;
  // The digits allow for a column whose noise is this share of the typical one.
  double sharpest_column = 1.0 / 16;

  // ---- Robustness

  // A residual is capped at this many times the noise. Normal noise passes that once in two million
  // entries.
  double cap = 5;
  // The first cap, in standard units, is tighter, since gross errors have swollen those.
  double first_cap = 3;
  // Held-out errors are scored under the tightest cap that is this many times their RMSE under it.
  // It holds back at most a ninth of them.
  double least_test_cap = 3;
  // In standard units. No smaller error is gross, and an exact fit should not be slowed by a cap.
  double least_cap = 0.1;
  // With this share of the loss beyond the cap, the search is run again without it. The cap stays
  // if it lowers the held-out error beyond chance (see `chance_loss`). Gross errors among the
  // held-out entries drown that gain, so some of the gain in the capped error counts too.
  double notable_excess = 0.02;
  double say_of_capped_error = 0.25;
  // If the rows are in order, it is run again without the cap only if this share of the loss lies
  // beyond that, as with rain. The cap goes, there or later, if the held-out error is then lower by
  // the next share.
  double notable_timed_excess = 0.25;
  double hidden_signal = 0.02;

  // ---- A given rank and lambda

  // Rounds on the offsets before the spectral start.
  int start_offset_rounds = 2;
  // No later probe makes up for a weak factor that the start misses, so it sums more digits.
  int start_digits = 15;
  // In the start, a row counts as if it had this many entries more for each unit of lambda, as the
  // ridge will shrink the rows that are seen least.
  double start_tempering = 10;
  // The share of the variance that the start's factors are scaled to explain.
  double start_variance = 0.25;
  // A lambda below this share of the edge does not guide the descent, which may then go astray.
  double faint_lambda = 0.01;
  // Such a descent is checked at each snapshot and at its end. It is well if its error has fallen
  // by `healthy_fall`, or if no direction of its residuals stands `astray` times above the edge.
  double healthy_fall = 100;
  double astray = 2;
  // A search and the descent after it take at least this many. With fewer left, only a descent that
  // has ended is rescued.
  int rounds_for_a_rescue = 90;
  // With fewer entries than this for each unknown of an average column, some columns are likely to
  // have too few, and a fit that is exact need not be the right one.
  double sparse_columns = 8;

  // ---- A warm start

  // Beside methods/seam/warm_rules.h: the search's choices no longer hold if the error has changed
  // by this factor.
  double warm_error_change = 1.25;
  // A warm fit whose error is back at its old level ends after this many rounds.
  int warm_rounds = 18;
  // In a series: the most rounds without the held-out entries, and then with them. The search runs
  // again if their error has risen by a share of `drift`, beyond chance; unless it is still below
  // the last, in standard units.
  int check_rounds = 8;
  double drift = 0.05;
  double negligible_drift = 1e-3;
};

inline constexpr Rules kRules;

}  // namespace fedmc::methods
