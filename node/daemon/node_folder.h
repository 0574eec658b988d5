#pragma once

#include <optional>
#include <string>

#include "common/base/progress.h"
#include "common/exchange/request.h"
#include "common/files/event_log.h"
#include "common/files/run_folder.h"
#include "common/tls/identity.h"
#include "node/model/model.h"
#include "node/privacy/gatekeeper.h"

namespace fedmc::node {

// One answered request, for the node's own log.
struct LocalRound {
  int round = 0;
  std::string phase;
  double seconds = 0;
  double wait_seconds = 0;
  uint64_t bytes_up = 0;
  uint64_t bytes_down = 0;
  Answered answered;
};

// A node's output folder, locked while this object lives. Nothing in it is sent anywhere, and only
// its owner can read what holds values.
class NodeFolder {
 public:
  // Refuses a folder that holds a finished run.
  static StatusOr<NodeFolder> Open(const Path& path, const std::optional<Identity>& identity);

  const EventLog& events() const { return events_; }
  // It is gone once the run has finished.
  Path row_proof() const { return path_ / kRowProofFile; }
  // The requests answered in earlier starts.
  const std::vector<Answered>& history() const { return history_; }
  // The secret behind the data's fingerprint. The same after a restart.
  const std::string& fingerprint_key() const { return fingerprint_key_; }
  // The secret behind the noise. The same after a restart, and gone once the run has finished.
  StatusOr<std::string> NoiseKey() const;
  // The run whose model is saved here, or empty.
  const std::string& saved_run() const { return saved_run_; }
  // That model's, as --task spells it.
  std::string_view saved_task() const { return saved_task_; }

  // `sums` are this node's own, before masking. The line is what counts the request, so write it
  // before the answer leaves.
  Status LogRound(const LocalRound& round, const Request& request, const Sums& sums,
                  const std::optional<RunProgress>& progress = std::nullopt);
  // `errors` are as Family::Review gives them.
  Status SaveReview(Model& model, const Json& errors) const;
  Status SaveErrors(const Json& errors) const;
  // The entries' file is left for SaveResult to commit, so that the disk can work meanwhile. But
  // `entries_out`, which is as the option, is written in place, since it may be a device.
  StatusOr<std::optional<ReplacementFile>> WriteEntries(Table& table,
                                                        const Path& entries_out) const;
  Status SaveResult(Model& model, std::optional<ReplacementFile> entries);
  // Marks the run as finished. The summary gets the keys of `more` too.
  Status WriteSummary(const std::string& name, const Json& more) const;

 private:
  NodeFolder(Path path, File lock, EventLog events, JsonLinesWriter rounds)
      : path_(std::move(path)),
        lock_(std::move(lock)),
        events_(std::move(events)),
        rounds_(std::move(rounds)) {}

  // What earlier starts have left.
  Status Recall(const std::optional<Identity>& identity);

  Path path_;
  File lock_;
  EventLog events_;
  JsonLinesWriter rounds_;
  std::vector<Answered> history_;
  size_t answered_ = 0;
  std::string fingerprint_key_;
  std::string saved_run_;
  std::string_view saved_task_ = KindFacts{}.task;
};

}  // namespace fedmc::node
