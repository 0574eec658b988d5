// Gross errors and real heavy tails look alike, but only the first are better off capped. So where
// the cap has mattered, the search runs again without it, and the held-out entries decide.
#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// The place in kTestCaps under which the candidates of `trace` are compared. It follows the chosen
// one's held-out errors.
size_t TestCapOf(const SearchTrace& trace);

// In a capped search, sets the score of `candidate` under that cap.
void ScoreUnderCap(const Census& census, size_t cap, Candidate& candidate);

// After a search. True if it has been set aside, and `state` is ready for the one without a cap.
bool BeginCapTrial(const JobOptions& job, const Federation& federation, Snapshot& state);

// If a search was set aside, puts it back in place unless the later one has done better.
void EndCapTrial(Snapshot& state);

}  // namespace fedmc::methods
