// What every private method does with its budget, and says of it.
#pragma once

#include "methods/private/shrinkage.h"
#include "methods/seam/method.h"

namespace fedmc::methods {

// One noisy total, with the standard deviations of its noise in the units of its two parts.
struct NoisyTotal {
  Matrix rows;
  std::vector<double> statistics;
  double rows_deviation = 0;
  double statistics_deviation = 0;
};

// What all of the job's rounds may cost.
double WholeBudget(const JobOptions& job);

// Sends a noisy `request` with as little noise as `share` of that pays for.
StatusOr<NoisyTotal> Spend(double share, Request request, const RoundNote& note,
                           const JobOptions& job, Federation& federation);

// No exact count may be had, so this goes by the rows' masses, each of which stands for so many
// `entries`.
void WithholdByMass(const RowMasses& rows, double entries, Federation& federation, Census& census);

// For Method::Summarise, Announce and Judge.
Status SummariseSpending(const FinishedFit& fit, Json& summary);
void AnnounceSpending(const FinishedFit& fit);
std::string DescribePrivacy(const LoggedRun& log);

}  // namespace fedmc::methods
