// The set-up of every method: counts, and the shift and scale that standardise the values.
#pragma once

#include <algorithm>
#include <vector>

#include "common/privacy/rank_limit.h"
#include "common/time/instants.h"
#include "methods/seam/federation.h"

namespace fedmc::methods {

inline double RowsWithEntries(const std::vector<double>& counts) {
  return static_cast<double>(counts.size() - std::count(counts.begin(), counts.end(), 0));
}

struct Census {
  double shift = 0;
  double scale = 1;
  double nodes = 0;         // that were counted; 0 if that is not known
  double latest_nodes = 0;  // those of them that hold out their latest entries
  double columns = 0;
  double entries = 0;
  // For each row, its count of all entries, and of those in the split's `solve`. For ranking, an
  // entry counts as its weight.
  std::vector<double> counts;
  std::vector<double> solve_counts;
  // The shift and the scale are those of the screened and transformed values.
  Treatment treatment = {};
  bool capped = false;  // whether estimates are to have a cap
  // Where a side has units: the geometric mean of its spreads, over the scale.
  double typical_spread = 1;
  // To a method, a withheld row is one with no entries.
  Withholding withholding = {};
  // Of those rows, the ones that do have entries; and how many they have.
  double withheld_rows = 0;
  double withheld_entries = 0;
  // Each row's, ascending, if their order may be used; and whether they come from dates.
  std::vector<double> times = {};
  bool dated = false;
  std::vector<uint32_t> variables_of_levels = {};  // as VariablesOfLevels gives them
  // Of the models that it describes. It is not stored, so a method of another kind sets it at each
  // start. A fit in time leaves it, as only some of its models are timed.
  ModelKind kind = ModelKind::kValues;
  // The job's, which is not stored either; and the columns that it goes by. They are those of the
  // first count, so that no model has to shrink within a run.
  RankLimit rank_limit = {};
  double first_columns = 0;

  size_t rows() const { return counts.size(); }
  size_t SharedRows() const { return rows() - withholding.rows.size(); }

  // Those that have an entry.
  double ObservedRows() const { return RowsWithEntries(counts); }

  // Notes the rows' times, if their ids give any.
  void ReadTimes(const Ids& row_ids, TimeReading reading);
  // From now on `row` has no entries. It had `count`.
  void Withhold(uint32_t row, double count);

  // A model of all zeros with no ridge, which predicts the shift.
  SharedModel BlankModel(size_t rank, bool offsets) const;
  // Gives `model` what holds for the whole run.
  void Describe(SharedModel& model) const;

  size_t AllowedRank() const {
    return rank_limit.For(first_columns > 0 ? first_columns : columns,
                          FactsOf(kind).weighs_interactions);
  }
  // `rank`, or less if the matrix is too small for it, if U would be over its limit, or if it is
  // not allowed.
  size_t FeasibleRank(int rank) const;
};

// Of `rows` rows, before anything is counted.
inline Census BlankCensus(size_t rows) {
  return {.counts = std::vector<double>(rows), .solve_counts = std::vector<double>(rows)};
}

// Both of these first take a round to withhold rows, if `census.withholding` asks for more than one
// column. If that leaves none, they fail with NothingShared().

// Takes one round, or more if the values are too offset, large or small to square accurately. With
// `centred`, the values get mean 0 and variance 1; otherwise only a mean square of 1. With
// `yields_to_ranking`, it fails for Reason::kNoValues or kSomeHoldNoValues if the entries are mere
// interactions.
Status TakeCensus(Federation& federation, const Split& split, bool centred, Census& census,
                  bool yields_to_ranking = false);

// Takes one round, and leaves the shift and the scale: for ranking, which has none, or after the
// cohort has changed, since U is in their units.
Status Recount(Federation& federation, const Split& split, Census& census);

// Puts the census's account of that in the log.
void TellOfWithholding(Federation& federation, const Census& census, bool noisy);

inline Status NothingShared() {
  return WithReason(Reason::kNothingShared, absl::FailedPreconditionError("every row is withheld"));
}

}  // namespace fedmc::methods
