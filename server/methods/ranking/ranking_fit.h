// One fit of a ranking model, at given settings.
#pragma once

#include "common/options/job_options.h"
#include "server/descent/descent.h"
#include "server/methods/snapshot.h"
#include "server/objectives/ranking_error.h"

namespace fedmc {

// No factors yet: an estimate of `rank` zeros.
Estimate BlankRanking(size_t rows, size_t rank, double ridge, double unobserved);

class RankingFit {
 public:
  // With `holds_out`, on the nine tenths of a search. The arguments must outlive it.
  RankingFit(const JobOptions& job, const Census& census, bool holds_out);

  // Ranking::NoiseEdge, of these entries.
  double NoiseEdge(double unobserved) const;

  // Gives `estimate` the leading singular vectors of the entries, each as long as suits its ridge.
  // Returns the ridge that would remove them all.
  StatusOr<double> Start(Federation& federation, Estimate& estimate) const;

  // Returns why it stopped, as in Point. After a failure too, `estimate` is the best so far.
  StatusOr<std::string> Improve(Federation& federation, std::string_view phase, int rounds,
                                double enough, Estimate& estimate) const;

  // With `review`, as in Request.
  StatusOr<Sums> Score(Federation& federation, const Estimate& estimate, bool review) const;

  // The same, which it adds to `trace` as a candidate.
  Status Record(Federation& federation, const Estimate& estimate, bool review,
                SearchTrace& trace) const;

  RankingError ObjectiveAt(const Estimate& estimate) const;

 private:
  const JobOptions& job_;
  const Census& census_;
  Split split_;
  const std::vector<double>& popularity_;
};

}  // namespace fedmc
