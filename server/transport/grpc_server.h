#pragma once

#include <memory>
#include <optional>
#include <string>

#include "common/files/event_log.h"
#include "common/tls/identity.h"

namespace fedmc::server {

class Cohort;

// Serves the Center service, health checks and reflection until it is destroyed.
class GrpcServer {
 public:
  // `cohort` and `events` must outlive the server. Port 0 takes any free port.
  static StatusOr<std::unique_ptr<GrpcServer>> Start(const std::string& address,
                                                     const std::optional<Identity>& identity,
                                                     double keepalive_seconds, Cohort& cohort,
                                                     const EventLog& events);
  virtual ~GrpcServer() = default;

  virtual int port() const = 0;
};

}  // namespace fedmc::server
