#include "server/transport/watchman.h"

#include "common/wire/codec.h"

namespace fedmc::server {

void Watchman::Add(NodeLink& link, std::string peer, bool takes_heartbeats) {
  const MutexLock lock(mutex_);
  links_.emplace(&link, Watched{std::move(peer), takes_heartbeats, LinkWatch(keepalive_)});
}

void Watchman::Remove(NodeLink& link) {
  const MutexLock lock(mutex_);
  links_.erase(&link);
}

void Watchman::Tick() {
  const Transmission heartbeat = Transmit({});
  OpenSockets sockets;
  const MutexLock lock(mutex_);
  for (auto& [link, watched] : links_) {
    if (watched.watch.Check(watched.peer, sockets) && watched.takes_heartbeats)
      link->Send(heartbeat);
  }
}

}  // namespace fedmc::server
