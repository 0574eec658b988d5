// The seam between the methods and everything that moves, masks, retries, logs and saves.
#pragma once

#include <optional>
#include <string_view>

#include "common/base/log.h"
#include "common/base/status.h"
#include "common/sums/exchange.h"

namespace fedmc {

struct Snapshot;

// What the round log shows of an exchange, beside what can be read from its request and sums.
struct RoundNote {
  std::string_view phase;
  double lambda = 0;
  std::optional<double> step = std::nullopt;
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

  // Whether every node can answer a request that is not plain.
  virtual bool TreatsValues() const { return true; }

  // Whether every node can answer one that uses the order of the rows.
  virtual bool OrdersRows() const { return true; }

  // The number of the last round.
  virtual int round() const = 0;
};

// Since every total after a snapshot is stored, a method takes one at least this often.
inline constexpr int kRoundsBetweenSnapshots = 60;

inline Status OutOfRounds() { return absl::ResourceExhaustedError("the rounds are used up"); }
inline bool IsOutOfRounds(const Status& status) { return absl::IsResourceExhausted(status); }

}  // namespace fedmc
