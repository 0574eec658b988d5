#pragma once

#include <algorithm>

#include "common/options/job_options.h"
#include "methods/seam/estimate.h"
#include "methods/seam/logged_run.h"
#include "methods/seam/snapshot.h"
#include "methods/seam/stop_reason.h"

namespace fedmc::methods {

struct FitResult {
  SharedModel model;
  double lambda = 0;
  StopReason stop_reason = StopReason::kMaxRounds;
  bool rank_limited = false;  // by a policy
};

struct FinishedFit {
  const JobOptions& job;
  const FitResult& result;
  const Snapshot& state;
  Path folder;  // the center's
};

// What a finished run was asked for, and what it found.
struct EarlierRun {
  const std::vector<std::string>& settings;  // from DescribeJob
  int rank = 0;

  bool Has(std::string_view setting) const { return std::ranges::count(settings, setting) > 0; }
  bool Gave(std::string_view flag) const {
    return std::ranges::any_of(settings,
                               [&](const std::string& item) { return item.starts_with(flag); });
  }
};

// Some of the rounds that a fit is still likely to take.
struct Stretch {
  double rounds = 0;
  size_t rank = 0;  // 0 for the present one
};

// One way to fit, and all that the center and the logs need to know of it. It has no state of its
// own. methods/fit.cc lists them.
class Method {
 public:
  virtual ~Method() = default;

  // ---- Fitting

  // Whether the fit is this method's, as far as `state` shows. The first that takes it has it.
  virtual bool Takes(const JobOptions& job, const Snapshot& state) const = 0;
  // What every node must have before the first round.
  virtual std::vector<Feature> Needs(const JobOptions& /*job*/) const { return {}; }
  virtual int HighestRank(const JobOptions& job) const { return job.highest_rank(); }
  // Plain loops over Federation::Sum, from `state` on. That holds a usable model whenever a call of
  // Sum fails.
  virtual Status Run(const JobOptions& job, Federation& federation, Snapshot& state) const = 0;
  // Every row is withheld. Leaves in `census` what lets each node fit its entries alone.
  virtual void LeaveToTheNodes(Census& census) const = 0;
  // What `state` has, however early it ended.
  virtual Estimate FinalEstimate(const JobOptions& job, const Snapshot& state) const = 0;
  // What the nodes get of `state.estimate`, once that is the final one.
  virtual SharedModel FinalModel(const Federation& federation, const Snapshot& state) const = 0;
  // Why a run of this method cannot stand in for the search of `job`. Empty if it can.
  virtual std::string ObjectionAsGuide(const EarlierRun& run, const JobOptions& job) const = 0;

  // ---- Reporting

  // A guess at what is left from `state` on, for the progress bar. `round` is the last before it.
  virtual std::vector<Stretch> Outlook(const JobOptions& job, const Snapshot& state,
                                       int round) const = 0;

  // Adds its keys to summary.json.
  virtual Status Summarise(const FinishedFit& fit, Json& summary) const = 0;
  // Says on stderr how good the model is.
  virtual void Announce(const FinishedFit& fit) const = 0;
  // As Takes, from the logs of any release.
  virtual bool Wrote(const LoggedRun& log) const = 0;
  virtual Judgement Judge(const LoggedRun& log) const = 0;
};

}  // namespace fedmc::methods
