// The node's step: one fused pass over its columns.
#pragma once

#include <memory>

#include "common/exchange/request.h"
#include "node/data/column_traits.h"
#include "node/data/sparse_columns.h"
#include "node/kernel/column_objective.h"
#include "node/kernel/model_layout.h"

namespace fedmc::node {

// The solution for some columns.
struct ColumnFits {
  Matrix b;
  std::vector<ColumnTraits> traits = {};
};

// Keeps its buffers from one pass to the next. Results are the same, bit for bit, for any number
// of threads. Not thread-safe.
class Kernel {
 public:
  Kernel(int threads, ObjectiveMaker objective_of)
      : threads_(threads), objective_of_(objective_of) {}

  // Answers a request for a gradient, a power product, spreads or shapes, and only solves for any
  // other. `data` must be screened, transformed and split as the request says, and its rows must
  // be rows of the model. A column whose system is singular gets nearly its least-norm solution.
  Sums Run(const SparseColumns& data, const Request& request, const ColumnFactors& factors = {});

  // B and the traits for all entries of `data`, with no sums.
  ColumnFits Fit(const SparseColumns& data, const SharedModel& model);
  Matrix Solve(const SparseColumns& data, const SharedModel& model) { return Fit(data, model).b; }

 private:
  int threads_;
  ObjectiveMaker objective_of_;
  ModelLayout layout_;
  AlignedBuffer probe_;
  std::vector<AlignedBuffer> workspaces_;
};

// Kernel::Fit for a model that stays the same, so that a call costs only what its columns do.
// Thread-safe.
class ReadySolver {
 public:
  explicit ReadySolver(std::unique_ptr<ColumnObjective> objective);

  // `peers` are as in MeasureUnits.
  ColumnFits Fit(const SparseColumns& data, std::span<const ColumnTraits> peers, int threads) const;

 private:
  std::unique_ptr<ColumnObjective> objective_;
  ModelLayout layout_;
};

}  // namespace fedmc::node
