#pragma once

#include "methods/seam/federation.h"
#include "methods/seam/snapshot.h"

namespace fedmc::methods {

// Passes on only totals of the cohort that the census counted. Any other belongs to another
// function, with other counts, so the stage fails, and the caller counts again and repeats it.
class CountedCohort final : public Federation {
 public:
  CountedCohort(Federation& federation, double nodes) : federation_(federation), nodes_(nodes) {}

  StatusOr<Sums> Sum(const Request& request, const RoundNote& note) override {
    ASSIGN_OR_RETURN(Sums sums, federation_.Sum(request, note));
    changed_ = sums.nodes != nodes_;
    if (changed_) return FederationError("the cohort has changed");
    return sums;
  }

  void Report(double loss, double gradient_norm) override {
    federation_.Report(loss, gradient_norm);
  }
  void Remark(std::string_view event, const std::string& message, Severity severity) override {
    federation_.Remark(event, message, severity);
  }
  void Keep(const Snapshot& snapshot) override { federation_.Keep(snapshot); }
  bool Offers(Feature feature) const override { return federation_.Offers(feature); }
  int round() const override { return federation_.round(); }

  bool changed() const { return changed_; }

 private:
  Federation& federation_;
  double nodes_;
  bool changed_ = false;
};

}  // namespace fedmc::methods
