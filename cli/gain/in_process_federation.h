#pragma once

#include <functional>

#include "node/daemon/responder.h"
#include "server/methods/federation.h"

namespace fedmc {

// The seam with all the data in this process: it makes any method its own centralised form.
class InProcessFederation final : public Federation {
 public:
  // `table` must outlive the federation.
  InProcessFederation(Table& table, int threads, int max_rounds, uint64_t seed = 1)
      : responder_(table, seed, threads), max_rounds_(max_rounds) {}

  StatusOr<Sums> Sum(const Request& request, const RoundNote& note) override {
    if (before_sum) RETURN_IF_ERROR(before_sum(request, note));
    if (round_ == max_rounds_) return OutOfRounds();
    ++round_;
    ASSIGN_OR_RETURN(Sums sums, responder_.Answer(request));
    sums.nodes = 1;
    return sums;
  }

  void Report(double /*loss*/, double /*gradient_norm*/) override {}
  int round() const override { return round_; }

  Responder& responder() { return responder_; }

  // If set, sees each request first, and may fail it.
  std::function<Status(const Request&, const RoundNote&)> before_sum;

 private:
  Responder responder_;
  int max_rounds_;
  int round_ = 0;
};

}  // namespace fedmc
