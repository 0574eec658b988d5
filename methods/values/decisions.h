// The search's decisions. They follow from the scores so far, and from nothing else.
#pragma once

#include "methods/seam/snapshot.h"

namespace fedmc::methods {

struct SearchLimits {
  size_t highest_rank = 0;
  double tolerance = 0;
  bool rank_is_given = false;  // and so need not be earned
};

struct Decision {
  Move move = Move::kEnd;
  bool from_best = false;   // and not from the latest candidate
  double drop = 1;          // kLower and kPlunge: what lambda is divided by
  size_t highest_rank = 0;  // kLower and kWiden: up to which new factors may enter
};

// Whether an RMSE in standard units leaves nothing to improve.
bool IsExactFit(double fit_error, double tolerance);

// Adds `candidate`. True if it is now the chosen one.
bool Consider(const Candidate& candidate, const SearchLimits& limits, SearchTrace& trace);

// What to try after the candidates of `trace`, of which there is at least one.
Decision Decide(const SearchTrace& trace, const SearchLimits& limits);

// Whether noise is not what limits the candidate's fit.
bool IsSignalClear(const SearchTrace& trace, const Candidate& candidate);

}  // namespace fedmc::methods
