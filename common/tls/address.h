#pragma once

#include <string>

#include "common/base/status.h"

namespace fedmc {

struct Address {
  std::string host;  // an IPv6 address has no brackets here
  int port = 0;

  bool IsLoopback() const;
  std::string ToString() const;
};

// HOST:PORT, or [IPV6]:PORT.
StatusOr<Address> ParseAddress(const std::string& text);

bool IsIpAddress(const std::string& host);

// An IP address or a DNS name.
Status CheckHost(const std::string& host);

}  // namespace fedmc
