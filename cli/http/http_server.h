#pragma once

#include <memory>

#include "cli/http/messages.h"
#include "common/tls/address.h"

namespace fedmc::cli {

struct HttpLimits {
  int body_bytes = 1 << 20;
  int header_bytes = 16 << 10;
  // For a request to arrive from its first byte on, for a handshake, and for a reply to be taken.
  double request_seconds = 5;
  double idle_seconds = 75;  // longer than proxies usually keep a connection
  // One more takes the place of that which has waited longest for its client.
  int connections = 1000;
};

// HTTP/1.1. No thread ever waits for a client, so a slow one holds up no other.
class HttpServer {
 public:
  // It listens from now on, and answers once it is run. `service` must outlive it.
  static StatusOr<std::unique_ptr<HttpServer>> Listen(const Address& address,
                                                      const HttpLimits& limits,
                                                      HttpService& service);
  virtual ~HttpServer() = default;

  virtual int port() const = 0;

  // For all later connections. Both are PEM, and `chain` starts with the server's certificate.
  virtual Status UseTls(const std::string& chain, const std::string& private_key) = 0;

  // Returns after Stop, when the requests that had begun are answered. `prepare` is called first on
  // each of the threads.
  virtual void Run(int threads, const std::function<void()>& prepare) = 0;
  // From any thread.
  virtual void Stop() = 0;
};

}  // namespace fedmc::cli
