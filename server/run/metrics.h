#pragma once

#include <memory>
#include <string>

#include "common/base/status.h"
#include "server/run/round_record.h"

namespace fedmc::server {

// Serves /metrics in Prometheus's format until it is destroyed.
class Metrics {
 public:
  // `address` is HOST:PORT, or a port on loopback.
  static StatusOr<std::unique_ptr<Metrics>> Serve(const std::string& address);
  virtual ~Metrics() = default;

  virtual void Observe(const RoundRecord& record) = 0;
};

}  // namespace fedmc::server
