// The paper's methods, and what they share: no ridge, no offsets, and a start from the power
// method.
#pragma once

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// Algorithm 1 of the paper: exact least squares for B at the nodes, then
// U <- QR(U - eta (U B - Y) B') at the center.
Status FitAltGdMin(const JobOptions& job, Federation& federation, Snapshot& state);

// The private form of alternating minimisation. The nodes solve for B and hold it while the
// center takes ten gradient steps towards the least-squares U.
Status FitAltMin(const JobOptions& job, Federation& federation, Snapshot& state);

// Projected gradient descent on both factors of
//
//   |(U B - Y) on the observed entries|^2 / 2p  +  |U'U - B B'|^2 / 8,
//
// with step c p / |Y|. The nodes hold B. An iteration takes two exchanges: the first brings the
// gradient for U and B B', and the second gives the nodes U'U - B B' to step B with.
Status FitFactGd(const JobOptions& job, Federation& federation, Snapshot& state);

namespace paper {

// These two do nothing if `state` is past them. Start is lines 2 to 4 of Algorithm 1, on the
// entries of `split`.
Status Count(Federation& federation, Snapshot& state);
Status Start(const JobOptions& job, Federation& federation, const Split& split, Snapshot& state);
int PowerIterations(const JobOptions& job);

// At the state's U.
Request GradientRequest(const Snapshot& state);

// Logs an iteration's loss, and ends the fit if it is the last. Counts again if the cohort has
// changed.
Status EndIteration(const JobOptions& job, Federation& federation, const Sums& sums,
                    Snapshot& state);

// The share of the cells that are observed, and the norm of Y, both for the start's entries.
double Density(const Census& census, const Split& split);
double SpectralNorm(const Snapshot& state);
// --step times p / |Y|^2.
double GradientStep(const JobOptions& job, const Snapshot& state, const Split& split);

}  // namespace paper
}  // namespace fedmc::methods
