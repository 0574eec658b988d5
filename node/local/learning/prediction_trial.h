#pragma once

#include "node/local/learning/furnish.h"
#include "node/local/learning/stage_task.h"
#include "node/model/scorer.h"

namespace fedmc::node {

// A large node weighs on a sample of its columns that has about so many held-out entries.
inline constexpr size_t kEnoughHeldOut = 100'000;

struct WeighingRule {
  double prior = 0;   // the multiple that stands unless the errors say otherwise
  double errors = 2;  // as in Evidence::Weight
  double most = 1;
  // The share of the error that it must remove. Passing a test of chance is not enough, since the
  // blind model is not quite the final one.
  double least_gain = -INFINITY;
};

// A stage of values that grows over the blind model, one group of weights at a time. Errors are
// root mean squares over the held-out entries, in the units of z.
class PredictionTrial {
 public:
  // `task` must outlive it.
  PredictionTrial(StageTask& task, LocalStage stage);
  PredictionTrial(const PredictionTrial&) = delete;
  PredictionTrial& operator=(const PredictionTrial&) = delete;

  const Model& blind() const { return blind_; }
  // These have the data's values. At a large node, the second is that of a sample of the columns.
  const SparseColumns& fitted() const { return fitted_; }
  const SparseColumns& held_out() const { return sample_; }
  LocalStage& stage() { return stage_; }
  // It lasts until the stage changes.
  std::shared_ptr<const Scorer> Staged() const;

  double Error() const;
  double ErrorWith(const Weights& more) const;
  // The multiple of `more` weights that the errors call for, as Evidence::Weight gives it. Any
  // basis that they need is in `regressed`.
  double WeightFor(const Weights& more, const WeighingRule& rule,
                   const RegressedBasis& regressed = {}) const;
  // Adds that multiple, if the rule lets it.
  void Weigh(const Weights& more, const WeighingRule& rule, const RegressedBasis& regressed = {});

  // As LocalStage::held_out_changes.
  std::vector<double> Changes() const;

 private:
  LocalStage With(const Weights& more, double multiple, const RegressedBasis& regressed) const;
  std::vector<double> ErrorsUnder(const LocalStage& stage, const SparseColumns& cells) const;

  Model blind_;
  SparseColumns fitted_;
  SparseColumns held_out_;
  SparseColumns sample_;
  std::shared_ptr<const Scorer> shared_;
  LocalStage stage_;
  std::vector<double> errors_;  // of `sample_`, under `stage_`
};

}  // namespace fedmc::node
