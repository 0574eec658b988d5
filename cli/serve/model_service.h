#pragma once

#include "cli/http/messages.h"
#include "cli/serve/served_model.h"
#include "cli/serve/server_metrics.h"
#include "common/base/mutex.h"

namespace fedmc::cli {

// Who may ask what, and where each request goes. It logs nothing of a request.
class ModelService final : public HttpService {
 public:
  // Each holds for the requests that begin from now on.
  void Use(std::shared_ptr<const ServedModel> model);
  void RequireToken(const std::string& token);

  // Null until there is one.
  std::shared_ptr<const ServedModel> model() const;
  ServerMetrics& metrics() { return metrics_; }

  std::optional<HttpReply> Screen(const HttpRequest& head) override;
  HttpReply Answer(const HttpRequest& request) override;
  HttpReply Refusal(int status, const std::string& reason) override;
  void Observe(const std::string& path, int status, double seconds) override;

 private:
  std::optional<HttpReply> Authorise(const HttpRequest& head, bool is_open);

  ServerMetrics metrics_;
  mutable Mutex mutex_;
  std::shared_ptr<const ServedModel> model_ ABSL_GUARDED_BY(mutex_);
  std::string token_digest_ ABSL_GUARDED_BY(mutex_);  // empty if none is needed
};

}  // namespace fedmc::cli
