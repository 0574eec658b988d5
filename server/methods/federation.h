// The seam between the methods and everything that moves, masks, retries, logs and saves.
#pragma once

#include <optional>
#include <string_view>

#include "common/base/status.h"
#include "common/sums/exchange.h"

namespace fedmc {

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
  // OutOfRounds() when the job's rounds are used up.
  virtual StatusOr<Sums> Sum(const Request& request, const RoundNote& note) = 0;

  // Adds to the log of the last exchange what the method made of it.
  virtual void Report(double loss, double gradient_norm) = 0;

  virtual int rounds_left() const = 0;
};

inline Status OutOfRounds() { return absl::ResourceExhaustedError("the rounds are used up"); }
inline bool IsOutOfRounds(const Status& status) { return absl::IsResourceExhausted(status); }

}  // namespace fedmc
