// Where a fit stands. It is what a method resumes from, and a finished run's is the next one's warm
// start. docs/formats.md lists the stored fields.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "methods/seam/estimate.h"
#include "methods/seam/stop_reason.h"
#include "methods/seam/stopping_rule.h"

namespace fedmc::methods {

// What a stage of the search begins with. The numbers are stored.
enum class Move : int32_t {
  kOffsets = 0,  // no factors
  kLower = 1,    // a lower lambda, and new factors
  kPlunge = 2,   // a far lower lambda
  kRelax = 3,    // for each factor, the ridge that its strength suggests
  kWiden = 4,    // new factors alone
  kTrim = 5,     // the strong factors alone
  kEnd = 6,
  kWeigh = 7,  // a noise for each line of one side
  kFree = 8,   // the column offsets that a plunge has pinned
  kTime = 9,   // the order of the rows
};

// One model that the search scored. The first is the offsets alone.
struct Candidate {
  Move move = Move::kOffsets;
  double lambda = 0;
  int32_t rank = 0;
  double score = 0;       // held out, and capped if the fit is: in standard units, times the scale
  double fit_error = 0;   // the RMSE on the fitted entries, in standard units
  double noise_edge = 0;  // see NoiseEdge
  int32_t round = 0;      // that scored it
  double nodes = 0;       // scores of different cohorts cannot be compared
  double rmse = 0;        // held out, in the data's units; 0 if that is the score
  // Held out, in standard units: as it is, and under each of kTestCaps. 0 if that is not known.
  double whole_error = 0;
  std::array<double, kTestCaps.size()> capped_errors{};
  double excess = 0;  // the share of the fitted entries' loss that lies beyond the cap
  // For ranking, where `score` is RankingError::HeldOutScore: the weight of an unobserved cell, and
  // the NDCG of the reported lists.
  double unobserved = 0;
  double ndcg = 0;

  double Rmse() const { return rmse > 0 ? rmse : score; }
};

struct SearchTrace {
  std::vector<Candidate> candidates;
  int32_t chosen = 0;
  bool held_out = true;  // if false, the scores are estimates
  bool cut_short = false;
  // If the rows are in order: the held-out RMSE of straight lines between a column's entries, in
  // the data's units and in standard ones.
  double interpolated_rmse = 0;
  double interpolated_error = 0;
  // For ranking: the NDCG of the most popular rows, and the columns that the scores rest on.
  double popular_ndcg = 0;
  double listed_columns = 0;
};

// Of the paper's methods.
struct Iteration {
  int32_t count = 0;
  int32_t split_iterations = 0;  // T, under --sample-split
  int32_t inner_step = 0;        // altmin: the steps taken against the B that the nodes hold
  int32_t held_version = 0;      // factgd: of that B
  double longest_start_row = 0;
  std::vector<double> singular_values;  // of Y, as the start found them
  StoppingRule stopping;
};

// Of a warm start.
struct Ancestry {
  std::string run_id;  // that the estimate came from; empty for a cold start
  // How many entries there were when the rank and lambda were last searched for. 0 if not known.
  double searched_entries = 0;
  // That run's RMSE on its fitted entries, in standard units.
  double fit_error = 0;
  // Why the estimate cannot stand in for a search, whatever the data. Empty if it can.
  std::string objection = {};
  Side units = Side::kNone;  // that run's
  bool ordered = false;      // whether it found an order in the rows
  // The held-out error of that search's choice, as DriftError or RankingError gives it; or 0.
  double searched_error = 0;
  // This run's, if it was checked: in the data's units, and in standard ones.
  double checked_rmse = 0;
  double checked_error = 0;
  // In time: the DriftError of the first checks since that search, and then of the last ones.
  std::vector<double> timed_checks = {};
};

// Of a table's mixture, which is fitted after the factors.
struct TableProgress {
  enum Step : int32_t { kSurvey = 0, kAnchor = 1, kSearch = 2, kRefit = 3, kFitted = 4 };  // stored

  Step step = kSurvey;
  Mixture mixture = {};
  // The factors of the review, which have not seen the held-out entries. It has no rows if there
  // was none.
  SharedModel reviewed = {};
  double people = 0;
  double nodes = 0;  // of the survey
  bool has_visits = false;
  // Held out, in standard deviations; 0 where not known.
  double error = 0;
  double normal_error = 0;
  double factor_error = 0;

  void Persist(Archive& archive);
};

// What comes next.
enum class Stage { kCensus, kStart, kSearch, kTime, kWeigh, kCheck, kFit, kTable, kDone };

struct Snapshot {
  Stage stage = Stage::kCensus;
  int32_t stage_rounds = 0;  // spent in kWeigh or kFit; a turn in time counts in full
  double fit_error = 0;      // kFit: the latest RMSE, in standard units
  double weighed_score = 0;  // kWeigh: the latest
  Census census;
  // Where the stage goes on from. Before the first candidate, it may have no rows.
  Estimate estimate;
  // From kSearch to kWeigh: the chosen candidate as it was scored, and with its hyperparameters
  // updated.
  Estimate best;
  Estimate best_settled;
  // kTime: U as the last turn's descent left it, in the present basis. Empty before the first.
  Matrix last_turn;
  // Whether the fit in time did worse than its start, so that the search now runs in full.
  bool time_has_lost = false;
  // A fit that is in doubt. It stands until the search that it led to has done better.
  Estimate fallback;
  double fallback_loss = 0;
  bool rescued = false;
  SearchTrace search;
  // A search under the cap, while another runs without it: its trace, `best` and `best_settled`.
  SearchTrace capped_search;
  Estimate capped_best;
  Estimate capped_best_settled;
  Iteration iteration;
  Ancestry warm;
  TableProgress table;
  StopReason stop_reason = StopReason::kNone;  // kDone

  void Persist(Archive& archive);
  // Whether the shapes agree, for `rows` rows.
  bool Fits(size_t rows) const;
  // Those that the requests so far have used, and so every later one may.
  std::vector<Feature> Features() const;
};

inline Snapshot FirstSnapshot(size_t rows) {
  Snapshot snapshot;
  snapshot.census = BlankCensus(rows);
  return snapshot;
}

}  // namespace fedmc::methods
