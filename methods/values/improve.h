#pragma once

#include "methods/descent/descent.h"
#include "methods/seam/snapshot.h"
#include "methods/values/squared_error.h"

namespace fedmc::methods {

// What a descent found out, beside where it ended.
struct Progress {
  Iterate point = {};  // without `u`
  double score = 0;
  double rmse = 0;  // as in Candidate
};

// Descends on the objective that suits `estimate`, and moves the estimate to the lowest point. It
// does so after a failure too.
Status Improve(Federation& federation, const Census& census, const TrainingSet& sample,
               DescentPlan plan, Estimate& estimate, Progress& progress);

// Of the estimate that made `progress`. It lacks only its noise edge.
Candidate CandidateOf(Move move, const Estimate& estimate, const Progress& progress);

}  // namespace fedmc::methods
