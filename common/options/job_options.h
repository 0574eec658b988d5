#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "common/base/limits.h"
#include "common/options/option.h"
#include "common/privacy/rank_limit.h"

namespace fedmc {

// What to fit. Every field affects the result, so a run resumes only under the same values.
struct JobOptions {
  std::string method = "accelerated";
  std::optional<int> rank = std::nullopt;       // empty: auto
  std::optional<double> lambda = std::nullopt;  // empty: auto
  int max_rank = 64;                            // the ceiling of an automatic rank
  bool no_biases = false;
  int max_rounds = 1000;
  double tolerance = 1e-4;
  uint64_t seed = 1;
  bool secure_aggregation = true;
  std::string warm_start = {};               // the folder of a finished run, or empty
  std::string scale = "auto";                // none, rows or columns
  std::string robust = "auto";               // on or off
  std::string transform = "none";            // or log
  int min_row_columns = 1;                   // a node's policy can raise it
  std::string time = "auto";                 // on or off
  std::optional<int> period = std::nullopt;  // empty: auto
  std::string hold_out = "auto";             // or random
  std::string mixture = "auto";              // on or off
  std::string site_offsets = "auto";         // on or off
  std::string local =
      "auto";  // on or off. Only the nodes heed it, so a resumed run may differ in it

  std::string task = "auto";  // values or ranking
  // For ranking: the weight of an unobserved cell, or empty for auto; and what takes the place of
  // `max_rank`, since lists gain from far more factors than values do.
  std::optional<double> unobserved_weight = std::nullopt;
  int max_ranking_rank = kMaxRank;

  // No flag sets it. In a series, a warm fit holds entries out, to see whether its choices still
  // serve.
  bool checks_warm_start = false;
  // Nor this: the task of the series so far, if `task` is auto.
  std::string series_task = {};
  // Nor this: whether the nodes read the lines of their files as records.
  bool of_records = false;
  // Nor this: the strictest of the nodes' policies.
  RankLimit rank_limit = {};

  // Differential privacy, if `epsilon` is above 0.
  double epsilon = 0;
  std::optional<double> delta = std::nullopt;
  std::optional<std::pair<double, double>> value_range = std::nullopt;

  // 0 leaves each of these to the method.
  double step = 0;
  int power_iterations = 0;
  double mu = 0;
  int iterations = 0;
  bool sample_split = false;

  bool is_paper_method() const {
    return method == "altgdmin" || method == "factgd" || method == "altmin";
  }
  // Whether the nodes keep state from one round to the next, which a restart loses.
  bool keeps_b_at_nodes() const { return method == "factgd" || method == "altmin"; }
  bool is_private() const { return epsilon > 0; }
  double Delta() const;
  // A private job for lists needs no range, and says this one.
  std::pair<double, double> ValueRange() const { return value_range.value_or(std::pair(0.0, 1.0)); }
  // As the logs have it.
  std::string MethodName() const { return is_private() ? "private" : method; }
  // Whether the rank or lambda is to be searched for.
  bool tunes() const { return !is_paper_method() && !is_private() && (!rank || !lambda); }
  // Whoever fixes the whole model, or asks for an exact one, expects just that.
  bool has_local_stage() const {
    return local == "on" ||
           (local == "auto" && !is_paper_method() && !(rank && lambda) && lambda != 0);
  }
  // Whether the rows are to be put in order, if their ids allow it.
  bool may_use_time() const {
    return time == "on" || (time == "auto" && tunes() && !lambda && scale != "rows" && !ranks());
  }
  // Whether ids that are not dates count as times too.
  bool insists_on_time() const { return time == "on" || period.has_value(); }
  bool insists_on_mixture() const { return mixture == "on" || site_offsets == "on"; }
  // Whether a table of records is to get a mixture too.
  bool may_use_mixture() const {
    return insists_on_mixture() || (mixture == "auto" && tunes() && !rank && !lambda && !no_biases);
  }
  int highest_rank() const { return rank.value_or(max_rank); }
  int highest_ranking_rank() const { return rank.value_or(max_ranking_rank); }
  // Whether the task is ranking whatever the data.
  bool ranks() const {
    return task == "ranking" || series_task == "ranking" || (task == "auto" && unobserved_weight);
  }
  // Whether it is if the data has no values.
  bool may_rank() const { return task != "values" && OptionForValues().empty(); }
  // One that was given and that only a fit of values can follow, or empty.
  std::string OptionForValues() const;
};

// One for the counts, two for the offsets and one for the factors.
inline constexpr int kFewestPrivateRounds = 4;

Options JobOptionFlags(JobOptions* job);

// Wherever a command takes --local.
Option LocalFlag(std::string help, std::string* local);

// Rejects combinations that mean nothing.
Status CheckJob(const JobOptions& job);

// Each setting as "--flag value", in a fixed order. A setting added later must be left out at its
// default, so that older checkpoints still match.
std::vector<std::string> DescribeJob(const JobOptions& job);

}  // namespace fedmc
