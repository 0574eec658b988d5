#pragma once

#include <optional>

#include "common/options/job_options.h"
#include "methods/seam/snapshot.h"
#include "node/model/model.h"

namespace fedmc::node {

// Runs a job's method on one node's entries, with no center and no traffic. The rows of `table` may
// be times, which `reading` says how to read. Any `reviewed` gets the model that has not seen the
// held-out entries, if the method makes one. Any `last` is the start, if it holds a finished fit of
// the same rows, and gets this one.
StatusOr<Model> FitAlone(const JobOptions& job, Table table, TimeReading reading, int threads,
                         std::optional<Model>* reviewed = nullptr,
                         methods::Snapshot* last = nullptr);

// A job for the entries of the node that has `federated`, with no options but those that the model
// shows them to need.
JobOptions JobLike(const Model& federated);

// Solves a model's columns, and fits what only a node can, again for other entries in its rows and
// columns.
void Refit(SparseColumns entries, int threads, Model& model);

}  // namespace fedmc::node
