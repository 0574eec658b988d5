#pragma once

#include "methods/seam/logged_run.h"
#include "methods/seam/method.h"

namespace fedmc::methods {

// What the logs say of a fit of values.

// The side whose lines have their own units, or else their own noise.
Side ScaledSide(const SharedModel& model);

void SummariseValues(const FinishedFit& fit, Json& summary);

// These three are parts of Method::Announce.
void AnnounceSearch(const FinishedFit& fit);
void AdviseOnSkippingTheSearch(const FinishedFit& fit);
void AnnounceScale(const FinishedFit& fit, Side side);

// These are parts of a Judgement.
std::string JudgeAccuracy(const LoggedRun& log);
// `own` stands between the sentences on the scale and on the transform.
std::string DescribeTreatments(const LoggedRun& log, const std::string& own = "");
// `scored` says how the node's errors were measured, and `gain` is the command that tells more.
std::string JudgeBenefit(const LoggedRun& log, std::string_view scored = "on its held-out entries",
                         std::string_view gain = "`fedmc gain`");

}  // namespace fedmc::methods
