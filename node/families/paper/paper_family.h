#pragma once

#include "node/families/values/values_family.h"

namespace fedmc::node {

// The paper's methods that keep B at the nodes. What they end with is a plain model of values.
class PaperFamily : public ValuesFamily {
 public:
  bool Answers(const Request& request) const override;
  bool Owns(const Model& model) const override;
  StatusOr<Sums> Answer(const Request& request, const Request& as_sent,
                        Workspace& work) const override;
};

}  // namespace fedmc::node
