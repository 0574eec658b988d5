// The node's side of what is minimised. methods/descent/objective.h has the center's.
#pragma once

#include "node/kernel/aligned_buffer.h"
#include "node/kernel/column_pass.h"

namespace fedmc::node {

// The kernel's driver lays out the model, deals the columns to threads and adds up their sums. An
// objective says what one column contributes.
class ColumnObjective {
 public:
  // `model` must outlive this.
  explicit ColumnObjective(const SharedModel& model) : model_(model) {}
  virtual ~ColumnObjective() = default;

  const SharedModel& model() const { return model_; }

  // Before any pass: its results serve only a round, and so need no more than single precision.
  void AllowRoughness() { rough_ = true; }
  bool rough() const { return rough_; }

  // U as the pass is to see it.
  virtual double* LayDesign(size_t stride, AlignedBuffer& buffer) const {
    return Pad(model_.u, stride, buffer);
  }
  // Adds what else the pass reads of the model. It may point into this object, or into `buffer`.
  virtual void Lay(PassInput& input, AlignedBuffer& buffer) const = 0;
  // With fewer entries for each row of U, clearing and adding a block's sums would rival its work.
  virtual size_t LeastBlockDensity() const { return 48; }

  // For each column from `first` up to `last`: finds the b that minimises its loss, and adds its
  // terms to the workspace's sums. Called from several threads at once.
  virtual void AddColumns(const PassInput& input, size_t first, size_t last,
                          PassWorkspace& workspace) const = 0;

  // These undo what LayDesign has done to U: in B, and in the sums of a gradient.
  virtual void RestoreSolutions(Matrix& /*b*/) const {}
  virtual void RestoreSums(Sums& /*sums*/) const {}

 private:
  const SharedModel& model_;
  bool rough_ = false;
};

using ObjectiveMaker = std::unique_ptr<ColumnObjective> (*)(const SharedModel& model);

}  // namespace fedmc::node
