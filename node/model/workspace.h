#pragma once

#include <any>
#include <optional>

#include "node/kernel/column_objective.h"
#include "node/kernel/kernel.h"
#include "node/screening/working_entries.h"

namespace fedmc::node {

// What a node works with for the length of a run.
struct Workspace {
  // The rows of `table` must be the catalogue's. It must outlive this, which reorders the entries
  // within its columns.
  Workspace(Table& table, uint64_t seed, int threads, ObjectiveMaker objective_of)
      : entries(table, seed), kernel(threads, objective_of), threads(threads) {}

  const SparseColumns& EntriesFor(const Request& request) {
    return entries.For(request.model.treatment, request.split.parts, request.model.withholding);
  }

  WorkingEntries entries;
  Kernel kernel;
  int threads;
  ColumnFits reviewed;  // the solutions of the last request that was a review
  // The last request of a fit's start, from which a node has its peers' levels.
  std::optional<Request> offsets_alone;
  // What else a family keeps from one request to the next.
  std::any memory;
  // If that changes the answers: a digest of the requests that made it. Nodes that were asked alike
  // have the same, so it belongs in the masks of those answers.
  std::string lineage;
};

}  // namespace fedmc::node
