#pragma once

#include "server/methods/accelerated/descent.h"
#include "server/methods/census.h"
#include "server/methods/method.h"
#include "server/methods/power_method.h"

namespace fedmc {

// Searches for lambda and the rank together. From the offsets alone, each stage lowers lambda,
// drops the factors that have died, adds those that the residuals now support, and descends for a
// few rounds. The search ends when the held-out error has turned upwards, with one last try of the
// best candidate's strong factors alone.
class LambdaPath {
 public:
  // `census` must have run with HoldOut() before Run, and must outlive this object.
  LambdaPath(const JobOptions& job, const Census& census) : job_(job), census_(census) {}

  static Split HoldOut() { return {kHoldOutParts, {1, kHoldOutParts}, {1, kHoldOutParts}, {0, 1}}; }

  // Stops early, rather than use the last `reserve` rounds. Returns at once if it has run before.
  Status Run(Federation& federation, int reserve);

  // The best candidate so far.
  Estimate Best() const;
  const SearchTrace& trace() const { return trace_; }
  bool cut_short() const { return cut_short_; }

  void Persist(Archive& archive);

 private:
  enum class Stage : int32_t { kOffsets, kProbe, kDescend, kTrim, kDone };

  bool HoldsOut() const;
  bool steep() const;
  Descent::Setting StageSetting(std::string_view phase) const;
  Status FitOffsets(Federation& federation);
  Status Probe(Federation& federation);
  double NextLambda() const;
  Status Descend(Federation& federation);
  double ErrorOf(const Estimate& estimate) const;
  void Record(const Estimate& candidate, double error, bool best);
  void Judge();
  void BeginTrim();
  Status Trim(Federation& federation);

  const JobOptions& job_;
  const Census& census_;
  Stage stage_ = Stage::kOffsets;
  int offset_passes_ = 0;
  Descent descent_;
  PowerMethod power_;
  double drop_ = 0;        // what the next stage divides lambda by
  bool overshot_ = false;  // the last steep drop brought no gain
  double last_fit_error_ = 0;
  Estimate best_;
  int stages_since_gain_ = 0;
  bool cut_short_ = false;
  SearchTrace trace_;
};

}  // namespace fedmc
