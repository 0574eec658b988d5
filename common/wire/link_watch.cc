#include "common/wire/link_watch.h"

#include <linux/tcp.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/stat.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <optional>

#include "absl/strings/str_replace.h"
#include "common/base/text.h"

namespace fedmc {
namespace {

std::optional<tcp_info> TcpInfoOf(int descriptor) {
  tcp_info info{};
  socklen_t size = sizeof info;
  if (getsockopt(descriptor, IPPROTO_TCP, TCP_INFO, &info, &size) != 0) return std::nullopt;
  return info;
}

uint64_t InodeOf(int descriptor) {
  struct stat facts {};
  return fstat(descriptor, &facts) == 0 ? facts.st_ino : 0;
}

// As gRPC names it, but with nothing escaped. Empty if it has none.
std::string PeerOf(int descriptor) {
  sockaddr_storage address{};
  socklen_t size = sizeof address;
  auto* generic = reinterpret_cast<sockaddr*>(&address);
  std::array<char, NI_MAXHOST> host{};
  std::array<char, NI_MAXSERV> port{};
  if (getpeername(descriptor, generic, &size) != 0 ||
      getnameinfo(generic, size, host.data(), host.size(), port.data(), port.size(),
                  NI_NUMERICHOST | NI_NUMERICSERV) != 0)
    return "";
  std::string_view name = host.data();
  constexpr std::string_view kMapped = "::ffff:";
  if (name.starts_with(kMapped) && name.find('.') != std::string_view::npos)
    name.remove_prefix(kMapped.size());
  const bool ipv6 = name.find(':') != std::string_view::npos;
  return (ipv6 ? "ipv6:[" : "ipv4:") + std::string(name) + (ipv6 ? "]:" : ":") + port.data();
}

}  // namespace

// An earlier connection to the same peer may linger, and has the lower inode.
OpenSockets::Socket OpenSockets::To(const std::string& peer) {
  if (!by_peer_) {
    by_peer_.emplace();
    std::error_code ignored;
    for (const auto& file : std::filesystem::directory_iterator("/proc/self/fd", ignored)) {
      const int descriptor = ParseNumber<int>(file.path().filename().string()).value_or(-1);
      const Socket socket{descriptor, InodeOf(descriptor)};
      if (Socket& known = (*by_peer_)[PeerOf(descriptor)]; socket.inode > known.inode)
        known = socket;
    }
  }
  return (*by_peer_)[absl::StrReplaceAll(peer, {{"%5B", "["}, {"%5D", "]"}, {"%25", "%"}})];
}

bool LinkWatch::Check(const std::string& peer, OpenSockets& sockets) {
  if (socket_.descriptor < 0 && peer.starts_with("ipv")) socket_ = sockets.To(peer);
  const bool open = socket_.descriptor >= 0 && InodeOf(socket_.descriptor) == socket_.inode;
  const std::optional<tcp_info> info = open ? TcpInfoOf(socket_.descriptor) : std::nullopt;
  if (!info) return true;
  // The other end's kernel takes pings and heartbeats even for a process that hangs.
  constexpr uint64_t kMoreThanPings = 1024;
  if (info->tcpi_bytes_acked > delivered_ + kMoreThanPings) since_delivery_ = {};
  delivered_ = info->tcpi_bytes_acked;
  const double silence = std::min(info->tcpi_last_data_recv / 1e3, since_delivery_.Seconds());
  if (silence > (3 - 1 / kChecksInAKeepalive) * keepalive_) shutdown(socket_.descriptor, SHUT_RDWR);
  return info->tcpi_last_data_sent / 1e3 > keepalive_ / 2;
}

}  // namespace fedmc
