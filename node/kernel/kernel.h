// The node's step: one fused pass over its columns.
#pragma once

#include <memory>

#include "common/sums/exchange.h"
#include "node/kernel/column_traits.h"
#include "node/kernel/sparse_columns.h"

namespace fedmc {

// What a pass does with B, which has a row of `width` coefficients for each column.
struct ColumnFactors {
  const Matrix* given = nullptr;  // used instead of solving
  Matrix* solved = nullptr;       // receives the solutions
  Matrix* descents = nullptr;     // receives U' e for each column
  // Receives each column's traits, or is emptied if the model gives columns none.
  std::vector<ColumnTraits>* traits = nullptr;
};

// The solution for some columns.
struct ColumnFits {
  Matrix b;
  std::vector<ColumnTraits> traits = {};
};

// Keeps its buffers from one pass to the next. Results are the same, bit for bit, for any number
// of threads. Not thread-safe.
class Kernel {
 public:
  explicit Kernel(int threads);
  ~Kernel();

  // Answers a kPower, kSpreads, kShapes, kGradient or kHeldGradient request, or solves for a
  // kListScores. `data` must be screened, transformed and split as the request says, and its rows
  // must be rows of the model. A column whose system is singular gets nearly its least-norm
  // solution.
  Sums Run(const SparseColumns& data, const Request& request, const ColumnFactors& factors = {});

  // B for all entries of `data`, with no sums.
  Matrix Solve(const SparseColumns& data, const SharedModel& model);
  // The same with the traits. `peers` are as in MeasureUnits.
  ColumnFits Fit(const SparseColumns& data, const SharedModel& model,
                 std::span<const ColumnTraits> peers = {});

 private:
  struct Buffers;

  int threads_;
  std::unique_ptr<Buffers> buffers_;
};

}  // namespace fedmc
