// One fit of a ranking model, at given settings.
#pragma once

#include "common/options/job_options.h"
#include "methods/ranking/ranking_error.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// No factors yet: an estimate of `rank` zeros.
Estimate BlankRanking(size_t rows, size_t rank, double ridge, double unobserved);

// What the nodes get, with `u` for U.
SharedModel RankingModelOf(Matrix u, const Census& census, const std::vector<double>& popularity,
                           const Estimate& estimate);

class RankingFit {
 public:
  // With `holds_out`, on the nine tenths of a search. The arguments must outlive it.
  RankingFit(const JobOptions& job, const Census& census, bool holds_out);

  // Ranking::NoiseEdge, of these entries.
  double NoiseEdge(double unobserved) const;

  // Gives `estimate` the leading singular vectors of the entries, each as long as suits its ridge.
  // Returns the ridge that would remove them all.
  StatusOr<double> Start(Federation& federation, Estimate& estimate) const;

  // Returns why it stopped, as in Iterate. After a failure too, `estimate` is the best so far.
  StatusOr<StopReason> Improve(Federation& federation, std::string_view phase, int rounds,
                               double enough, Estimate& estimate) const;

  // Hands the nodes an estimate that has been scored, as GradientAsk's `review` does.
  Status Review(Federation& federation, const Estimate& estimate) const;

  // Scores `estimate`, and adds it to `trace` as a candidate. It may be the `review` too.

  Status Record(Federation& federation, const Estimate& estimate, bool review,
                SearchTrace& trace) const;

  RankingError ObjectiveAt(const Estimate& estimate) const;

 private:
  Request ScoreRequest(const Estimate& estimate, bool review) const;

  const JobOptions& job_;
  const Census& census_;
  Split split_;
  const std::vector<double>& popularity_;
};

}  // namespace fedmc::methods
