// The search for the rank and the ridges. From the offsets alone, each stage changes them,
// descends for a few rounds and scores the result.
#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"
#include "methods/values/squared_error.h"

namespace fedmc::methods {

// What the census must be taken with, if entries are to be held out.
inline constexpr Split kHoldOut{kHoldOutParts, {1, kHoldOutParts}, {1, kHoldOutParts}, {0, 1}};

// A brief search only has to find a start for another fit.
enum class SearchDepth : uint8_t { kFull, kBrief };

// Goes on from `state.search`, which is empty at first, until `state.best` is the choice. It stops
// early rather than use the rounds that the refit needs.
Status Search(const JobOptions& job, SearchDepth depth, Federation& federation, Snapshot& state);

// The entries that candidates are fitted to and scored on.
TrainingSet TrainingSetOf(const Census& census);

// Later rounds are kept for the refit.
int LastRoundOfSearch(const JobOptions& job);

// All of them. The nodes keep theirs sorted for the search's split.
TrainingSet AllEntries(const JobOptions& job, const Census& census);

}  // namespace fedmc::methods
