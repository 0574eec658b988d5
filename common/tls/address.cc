#include "common/tls/address.h"

#include <arpa/inet.h>

#include <algorithm>

#include "absl/strings/ascii.h"
#include "common/base/text.h"

namespace fedmc {

bool IsIpAddress(const std::string& host) {
  in6_addr ignored{};
  return inet_pton(AF_INET, host.c_str(), &ignored) == 1 ||
         inet_pton(AF_INET6, host.c_str(), &ignored) == 1;
}

Status CheckHost(const std::string& host) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
  };
  if (IsIpAddress(host) || (!host.empty() && std::all_of(host.begin(), host.end(), allowed))) {
    return OkStatus();
  }
  return InputError("{} is neither a DNS name nor an IP address", Quote(host));
}

bool Address::IsLoopback() const {
  return host == "localhost" || host == "::1" || (host.starts_with("127.") && IsIpAddress(host));
}

std::string Address::ToString() const {
  const bool ipv6 = host.find(':') != std::string::npos;
  return fmt::format("{}:{}", ipv6 ? "[" + host + "]" : host, port);
}

StatusOr<Address> ParseAddress(const std::string& text) {
  const size_t colon = text.rfind(':');
  Address address{text.substr(0, colon), ParseNumber<int>(text.substr(colon + 1)).value_or(-1)};
  const bool bracketed = address.host.starts_with('[') && address.host.ends_with(']');
  if (bracketed) address.host = address.host.substr(1, address.host.size() - 2);
  if (colon == std::string::npos || address.port < 0 || address.port > 65535 ||
      bracketed != (address.host.find(':') != std::string::npos) || !CheckHost(address.host).ok()) {
    return InputError("the address {} must be HOST:PORT, as in center.example.org:7070",
                      Quote(text));
  }
  return address;
}

}  // namespace fedmc
