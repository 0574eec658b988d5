#pragma once

#include <memory>
#include <string>

#include "absl/time/time.h"

namespace fedmc::cli {

// For Prometheus; docs/metrics.md lists them. They hold no id. Thread-safe.
class ServerMetrics {
 public:
  ServerMetrics();
  ~ServerMetrics();

  // `endpoint` must be one of a few.
  void NoteReply(const std::string& endpoint, int status, double seconds);
  void NoteModel(absl::Time made);
  // Whether some file has changed, and the server goes on with what it had.
  void NoteStale(bool is_stale);

  std::string Text() const;

 private:
  struct Families;
  std::unique_ptr<Families> families_;
};

}  // namespace fedmc::cli
