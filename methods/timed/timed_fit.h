#pragma once

#include "common/options/job_options.h"
#include "methods/timed/slots.h"
#include "methods/values/improve.h"

namespace fedmc::methods {

// The steps of a fit in time, which is expectation maximisation: a turn descends on U under a fixed
// prior and doubt, and then learns those afresh.
class TimedFit {
 public:
  // `estimate` must be timed. All the arguments must outlive this.
  TimedFit(const JobOptions& job, Federation& federation, const Census& census,
           const TrainingSet& sample, Estimate& estimate);

  // Gives the estimate a row for each slot, from the rows whose `known` is above 0. `doubt` has a
  // row for each row, or is empty.
  void Lay(const std::vector<double>& known, const Matrix& doubt);
  // The same from the rows that are not zero, if it has no slots yet.
  void LayIfWarm();
  // Moves the estimate to the lowest point, after a failure too.
  Status Descend(std::string_view phase, int rounds, Progress& progress);
  // The sums at the estimate as it is.
  StatusOr<Sums> Measure();
  // Takes the noise and the curvatures from `sums`, taken at the estimate.
  void Settle(const Sums& sums);
  // Takes two rounds.
  Status Reshape();
  // Learns the ridges from `sums`, taken at the estimate, and orders the factors by strength.
  // With `last`, which is U as the turn before left it or is empty, U also goes on in the direction
  // that it has taken since; and `last` is renewed.
  void Turn(const Sums& sums, Matrix* last = nullptr);
  void DrawDoubt();

 private:
  Request RequestAtEstimate() const;
  void SetFactors(Matrix factors);

  const JobOptions& job_;
  Federation& federation_;
  const Census& census_;
  TrainingSet sample_;
  Estimate& estimate_;
  TimeEstimate& time_;
  Slots slots_;
};

// For each of `trials`, by how much the total deviance is above that of the model of `request`.
StatusOr<Trials> JudgeShapes(Federation& federation, Request request, const TrialShapes& trials,
                             const RoundNote& note);

}  // namespace fedmc::methods
