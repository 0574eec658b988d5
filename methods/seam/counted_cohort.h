#pragma once

#include "methods/seam/forwarding_federation.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// Passes on only totals of the cohort that the census counted. Any other belongs to another
// function, with other counts, so the stage fails, and the caller counts again and repeats it.
class CountedCohort final : public ForwardingFederation {
 public:
  CountedCohort(Federation& federation, double nodes)
      : ForwardingFederation(federation), nodes_(nodes) {}

  StatusOr<Sums> Sum(const Request& request, const RoundNote& note) override {
    ASSIGN_OR_RETURN(Sums sums, inner().Sum(request, note));
    changed_ = sums.nodes != nodes_;
    if (changed_) return FederationError("the cohort has changed");
    return sums;
  }

  bool changed() const { return changed_; }

 private:
  double nodes_;
  bool changed_ = false;
};

}  // namespace fedmc::methods
