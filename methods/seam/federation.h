// The seam between the methods and everything that moves, masks, retries, logs and saves.
#pragma once

#include <optional>
#include <string_view>

#include "common/base/log.h"
#include "common/base/status.h"
#include "common/exchange/request.h"

namespace fedmc::methods {

struct Snapshot;

// What the round log shows of an exchange, beside what can be read from its request and sums.
struct RoundNote {
  std::string_view phase;
  double lambda = 0;
  std::optional<double> step = std::nullopt;
  size_t rank = 0;  // of a model that is still to be started, if the log should show that
};

class Federation {
 public:
  virtual ~Federation() = default;

  // Sends `request` to every node and returns the total of their answers. Fails with
  // OutOfRounds() when the job's rounds are used up, or its privacy budget.
  virtual StatusOr<Sums> Sum(const Request& request, const RoundNote& note) = 0;

  // Adds to the log of the last exchange what the method made of it.
  virtual void Report(double loss, double gradient_norm) = 0;

  // Tells the operator of a decision, as an event in the log.
  virtual void Remark(std::string_view /*event*/, const std::string& /*message*/,
                      Severity /*severity*/) {}
  void Warn(std::string_view event, const std::string& message) {
    Remark(event, message, Severity::kWarning);
  }

  // Marks a place to resume from. After a restart the method is called with the last snapshot, and
  // is handed again the totals that it got since. So what it does after this call must follow
  // from `snapshot` and those totals alone.
  virtual void Keep(const Snapshot& /*snapshot*/) {}

  // Whether every node can answer a request that needs `feature`.
  virtual bool Offers(Feature /*feature*/) const { return true; }

  // The number of the last round.
  virtual int round() const = 0;
};

// Since every total after a snapshot is stored, a method takes one at least this often.
inline constexpr int kRoundsBetweenSnapshots = 60;

inline Status OutOfRounds() {
  return WithReason(Reason::kOutOfRounds, absl::ResourceExhaustedError("the rounds are used up"));
}
inline bool IsOutOfRounds(const Status& status) { return HasReason(status, Reason::kOutOfRounds); }

}  // namespace fedmc::methods
