#pragma once

#include <functional>

#include "node/daemon/responder.h"
#include "server/methods/federation.h"

namespace fedmc {

// The seam with all the data in this process: it makes any method its own centralised form.
class PooledFederation final : public Federation {
 public:
  // `table` must outlive the federation.
  PooledFederation(Table& table, int threads, int max_rounds)
      : responder_(table, 1, threads), rounds_left_(max_rounds) {}

  StatusOr<Sums> Sum(const Request& request, const RoundNote& note) override {
    if (before_sum) RETURN_IF_ERROR(before_sum(request, note));
    if (rounds_left_ == 0) return OutOfRounds();
    --rounds_left_;
    return responder_.Answer(request);
  }

  void Report(double /*loss*/, double /*gradient_norm*/) override {}
  int rounds_left() const override { return rounds_left_; }

  // If set, sees each request first, and may fail it.
  std::function<Status(const Request&, const RoundNote&)> before_sum;

 private:
  Responder responder_;
  int rounds_left_;
};

}  // namespace fedmc
