#pragma once

#include "common/options/job_options.h"
#include "methods/seam/estimate.h"
#include "methods/seam/snapshot.h"
#include "methods/values/search.h"

namespace fedmc::methods {

// The stages of a fit of values. A start, which is a warm one, a spectral one or the search for the
// rank and lambda, and then a descent on all entries. A method that builds on it runs some stages
// in its own way, from the steps below, and leaves the others to RunValuesStage.

// Works on `state.stage`, and may move to the next.
using StageRunner = Status (*)(const JobOptions& job, Federation& federation, Snapshot& state);

// Takes the census, and runs stages until Stage::kDone. One that a change of the cohort breaks off
// is run again.
Status RunStages(const JobOptions& job, Federation& federation, StageRunner run_stage,
                 Snapshot& state);

Status RunValuesStage(const JobOptions& job, Federation& federation, Snapshot& state);

// What the nodes get of an estimate. `counts` are each row's fitted entries.
using ModelMaker = SharedModel (*)(const Census& census, const std::vector<double>& counts,
                                   const Estimate& estimate);
SharedModel ModelOfValues(const Census& census, const std::vector<double>& counts,
                          const Estimate& estimate);

// Stage::kStart has these two. `first` runs before the units are measured.
using CensusStep = Status (*)(const JobOptions& job, Federation& federation, Census& census);
Status ChooseTreatment(const JobOptions& job, Federation& federation, Snapshot& state,
                       CensusStep first = nullptr);
Status ChooseStart(const JobOptions& job, Federation& federation, Snapshot& state);

// Stage::kSearch. True if `state.best` is now the choice, for EndSearch to move on from. Otherwise
// the next stage is set already.
StatusOr<bool> SearchAndChoose(const JobOptions& job, SearchDepth depth, Federation& federation,
                               Snapshot& state);
void EndSearch(const JobOptions& job, Snapshot& state);

// These end Stage::kWeigh and Stage::kCheck. `drift` is as CheckForDrift gives it.
Status ReviewBest(Federation& federation, ModelMaker model_of, Snapshot& state);
Status EndCheck(Federation& federation, const std::string& drift, ModelMaker model_of,
                Snapshot& state);

}  // namespace fedmc::methods
