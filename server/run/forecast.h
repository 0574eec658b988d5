#pragma once

#include <vector>

#include "common/base/progress.h"
#include "methods/seam/method.h"
#include "server/run/round_record.h"

namespace fedmc::server {

// Turns a method's outlook into time, by the pace of the last rounds.
class Forecast {
 public:
  // `outlook` was given `rounds_since` rounds before the end of `record`'s. The share never falls.
  void Observe(const RoundRecord& record, const std::vector<methods::Stretch>& outlook,
               int rounds_since, int rounds_allowed);

  const RunProgress& progress() const { return progress_; }

 private:
  RunProgress progress_;
  double last_elapsed_ = -1;
  // Of the rounds so far, the latest counting most.
  double seconds_ = 0;
  double work_ = 0;
};

}  // namespace fedmc::server
