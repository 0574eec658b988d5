#pragma once

#include "node/kernel/aligned_buffer.h"
#include "node/kernel/column_objective.h"
#include "node/kernel/column_pass.h"

namespace fedmc::node {

// A model as a pass reads it. It keeps its buffers from one model to the next.
class ModelLayout {
 public:
  // `objective` must outlive every use of the result.
  void Lay(const ColumnObjective& objective);

  // For a pass over `data`. `traits` gets the columns', if the model gives them any. `peers` are as
  // in MeasureUnits.
  PassInput InputFor(const SparseColumns& data, const Split& split,
                     std::span<const ColumnTraits> peers, std::vector<ColumnTraits>& traits) const;

 private:
  void LayRows(double* padded);

  PassInput input_;
  AlignedBuffer design_;
  AlignedBuffer of_objective_;
  std::vector<double> row_offsets_;
  std::vector<double> row_roots_;
  std::vector<double> row_gains_;
};

}  // namespace fedmc::node
