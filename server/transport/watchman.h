#pragma once

#include <map>
#include <string>

#include "common/base/ticker.h"
#include "common/wire/link_watch.h"
#include "server/transport/node_link.h"

namespace fedmc::server {

// Watches the link of every stream, on one thread. Thread-safe.
class Watchman {
 public:
  explicit Watchman(double keepalive_seconds)
      : keepalive_(keepalive_seconds),
        ticker_(keepalive_ / kChecksInAKeepalive, [this] { Tick(); }) {}

  // Until it is removed. It gets heartbeats if it `takes` them.
  void Add(NodeLink& link, std::string peer, bool takes_heartbeats);
  void Remove(NodeLink& link);

 private:
  struct Watched {
    std::string peer;
    bool takes_heartbeats;
    LinkWatch watch;
  };

  void Tick();

  const double keepalive_;
  Mutex mutex_;
  std::map<NodeLink*, Watched> links_ ABSL_GUARDED_BY(mutex_);
  Ticker ticker_;
};

}  // namespace fedmc::server
