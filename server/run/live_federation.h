#pragma once

#include <future>
#include <memory>
#include <optional>

#include "common/files/event_log.h"
#include "common/wire/compaction.h"
#include "methods/seam/federation.h"
#include "server/resume/checkpoint.h"
#include "server/run/center_config.h"
#include "server/run/forecast.h"
#include "server/run/metrics.h"
#include "server/run/round_record.h"

namespace fedmc::server {

class Cohort;

// The seam as the real cohort implements it. Beneath Sum it keeps the round count, the
// fixed-point scale, the round log and the checkpoint.
class LiveFederation final : public methods::Federation {
 public:
  // All of these must outlive the federation.
  struct Parts {
    const CenterConfig& config;
    Cohort& cohort;
    RunState& state;
    const JsonLinesWriter& round_log;
    const EventLog& events;
    Metrics* metrics;  // may be null
  };

  // The fit's clock starts now.
  explicit LiveFederation(const Parts& parts);

  // What the method must be given, so that a checkpoint leads back to where it stands.
  methods::Federation& journaled() { return journal_; }

  StatusOr<Sums> Sum(const Request& request, const methods::RoundNote& note) override;
  void Report(double loss, double gradient_norm) override;
  void Remark(std::string_view event, const std::string& message, Severity severity) override;
  bool Offers(Feature feature) const override;
  int round() const override { return parts_.state.rounds; }

  // Logs the last round, if that is still to do.
  Status FlushRound();
  // Also saves the state as of its end.
  Status Checkpoint();

 private:
  StatusOr<std::optional<Sums>> Exchange(const Request& request, const methods::RoundNote& note);
  Status Charge(const Request& request, double multiplier, std::string_view noise_context) const;
  void NoteColumns(double columns, size_t rank);
  void Describe(const Request& request, const Sums& sums, RoundRecord& record);
  Status KeepIterate(const Request& request) const;

  bool CheckpointIsDue() const;

  Parts parts_;
  Journal journal_;
  // Of the rounds that the cohort has been sent since it last changed.
  PayloadHistory history_;
  uint64_t generation_ = 0;
  double seconds_before_;
  Stopwatch clock_;
  std::optional<RoundRecord> unlogged_;
  Forecast forecast_;
  std::shared_ptr<const Matrix> last_factors_;
  std::future<double> subspace_change_;  // of the unlogged round

  Stopwatch since_checkpoint_;
  double checkpoint_seconds_ = 0;
  bool warned_of_columns_ = false;
};

// Cohort::Require, for each in turn.
Status RequireOf(Cohort& cohort, const std::vector<Feature>& features);

}  // namespace fedmc::server
