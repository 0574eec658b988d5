// Tells a slow link from a dead one. gRPC cannot: the answer to its ping queues behind the data,
// and it shows nothing of a message until all of it has come. So this asks the kernel.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "common/base/stopwatch.h"

namespace fedmc {

// How often in one keepalive a link is to be checked.
inline constexpr double kChecksInAKeepalive = 4;

// This process's sockets, as they are when the first is asked for.
class OpenSockets {
 public:
  struct Socket {
    int descriptor = -1;  // gRPC's, which may close it at any time
    uint64_t inode = 0;
  };

  // The newest that is connected to `peer`, as gRPC names it; or none.
  Socket To(const std::string& peer);

 private:
  std::optional<std::map<std::string, Socket>> by_peer_;
};

// Not thread-safe.
class LinkWatch {
 public:
  explicit LinkWatch(double keepalive_seconds) : keepalive_(keepalive_seconds) {}

  // Breaks the connection to `peer`, as gRPC names it, if nothing has moved on it for nearly three
  // keepalives. Returns whether this end should send a heartbeat, to show that it is there.
  bool Check(const std::string& peer, OpenSockets& sockets);

 private:
  double keepalive_;
  OpenSockets::Socket socket_;
  uint64_t delivered_ = 0;  // bytes, at the last check
  Stopwatch since_delivery_;
};

}  // namespace fedmc
