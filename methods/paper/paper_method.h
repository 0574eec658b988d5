#pragma once

#include "methods/values/values_method.h"

namespace fedmc::methods {

// The paper's three, as --method names them.
class PaperMethod : public ValuesMethod {
 public:
  bool Takes(const JobOptions& job, const Snapshot& state) const override;
  Status Run(const JobOptions& job, Federation& federation, Snapshot& state) const override;
  Estimate FinalEstimate(const JobOptions& job, const Snapshot& state) const override;
  bool Wrote(const LoggedRun& log) const override;
  Judgement Judge(const LoggedRun& log) const override;
  std::vector<Stretch> Outlook(const JobOptions& job, const Snapshot& state,
                               int round) const override;
};

}  // namespace fedmc::methods
