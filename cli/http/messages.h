// HTTP's messages, as far as a small JSON service needs them.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace fedmc::cli {

struct HttpRequest {
  std::string method;
  std::string path;  // without any query
  std::string host;
  std::string authorization;
  std::string body = {};
};

struct HttpReply {
  int status = 200;
  std::string body = {};
  std::string_view content_type = "application/json";
  // Their values must be printable ASCII.
  std::vector<std::pair<std::string_view, std::string>> headers = {};
};

// Many threads call it at once.
class HttpService {
 public:
  virtual ~HttpService() = default;

  // Before the body is read. A reply ends the request.
  virtual std::optional<HttpReply> Screen(const HttpRequest& head) = 0;
  virtual HttpReply Answer(const HttpRequest& request) = 0;
  // For a request that the server itself turns down.
  virtual HttpReply Refusal(int status, const std::string& reason) = 0;
  // Of each reply. `path` is empty if the request had none.
  virtual void Observe(const std::string& path, int status, double seconds) = 0;
};

}  // namespace fedmc::cli
