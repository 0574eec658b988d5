#pragma once

#include <functional>

#include "methods/seam/federation.h"
#include "node/families/families.h"

namespace fedmc::node {

// The seam with all the data in this process: it makes any method its own centralised form.
class InProcessFederation final : public methods::Federation {
 public:
  // `table` must outlive the federation.
  InProcessFederation(Table& table, int threads, int max_rounds, uint64_t seed = 1)
      : work_(table, seed, threads, ObjectiveOf), max_rounds_(max_rounds) {}

  StatusOr<Sums> Sum(const Request& request, const methods::RoundNote& note) override {
    if (before_sum) RETURN_IF_ERROR(before_sum(request, note));
    if (round_ == max_rounds_) return methods::OutOfRounds();
    ++round_;
    const Family* family = request.IsCoherent() ? FamilyToAnswer(request) : nullptr;
    if (family == nullptr) return FederationError("no node would answer such a request");
    ASSIGN_OR_RETURN(Sums sums, family->Answer(request, request, work_));
    sums.nodes = 1;
    if (on_review && request.review()) on_review(request.model);
    return sums;
  }

  void Report(double /*loss*/, double /*gradient_norm*/) override {}
  int round() const override { return round_; }

  Workspace& work() { return work_; }

  // If set, sees each request first, and may fail it.
  std::function<Status(const Request&, const methods::RoundNote&)> before_sum;
  // If set, sees the model of each review, once that has been answered.
  std::function<void(const SharedModel&)> on_review;

 private:
  Workspace work_;
  int max_rounds_;
  int round_ = 0;
};

}  // namespace fedmc::node
