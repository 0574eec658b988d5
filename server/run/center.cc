#include "server/run/center.h"

#include <fcntl.h>

#include <algorithm>
#include <atomic>
#include <nlohmann/json.hpp>

#include "common/algebra/threads.h"
#include "common/base/bytes.h"
#include "common/base/limits.h"
#include "common/base/memory_guard.h"
#include "common/base/process.h"
#include "common/base/text.h"
#include "common/files/catalogue.h"
#include "common/files/checksum.h"
#include "common/files/run_folder.h"
#include "common/model/level_rows.h"
#include "common/monitoring/metrics_file.h"
#include "common/time/timeline.h"
#include "common/tls/address.h"
#include "common/tls/crypto.h"
#include "common/tls/expiry.h"
#include "common/wire/codec.h"
#include "methods/fit.h"
#include "server/resume/warm_start.h"
#include "server/run/agreed_catalogue.h"
#include "server/run/center_series.h"
#include "server/run/live_federation.h"
#include "server/run/memory_plan.h"
#include "server/run/summary.h"
#include "server/run/waiting_changes.h"
#include "server/transport/cohort.h"
#include "server/transport/grpc_server.h"

namespace fedmc::server {
namespace {

constexpr std::string_view kNoResuming =
    "This method keeps B at the nodes, and cannot go on after a node's restart or the center's "
    "crash: start a new run with a new --out";

Status Stopped(const JobOptions& job) {
  return absl::CancelledError(
      job.keeps_b_at_nodes()
          ? "stopped by a signal; the same command resumes it only if every node keeps running"
          : "stopped by a signal; run the same command again to resume");
}

Transmission JobMessage(const CenterConfig& config, const std::string& run_id,
                        std::string_view catalogue, TimeReading reading,
                        const methods::Snapshot& state) {
  const JobOptions& job = config.job;
  v1::CenterMessage message;
  v1::Job& head = *message.mutable_job();
  head.set_run_id(run_id);
  head.set_method(job.MethodName());
  head.set_max_rank(job.highest_rank());
  head.set_max_rounds(job.max_rounds);
  head.set_masked(job.secure_aggregation);
  head.set_sample_split(job.sample_split);
  head.set_seed(job.seed);
  head.set_nodes(config.nodes.size());
  head.set_min_nodes(config.min_nodes);
  head.set_agrees_rows(config.agrees_rows());
  if (job.is_private()) {
    head.mutable_privacy()->set_epsilon(job.epsilon);
    head.mutable_privacy()->set_delta(job.Delta());
    head.mutable_privacy()->set_lowest(job.ValueRange().first);
    head.mutable_privacy()->set_highest(job.ValueRange().second);
  }
  message.mutable_cohort()->Add(config.nodes.begin(), config.nodes.end());
  message.set_time_reading(static_cast<v1::TimeReading>(reading));
  if (job.rank) message.set_given_rank(*job.rank);
  message.set_local_stage(job.has_local_stage());
  // A search that an earlier release began must keep its held-out entries.
  const bool began_at_random = state.census.nodes > 0 && state.census.latest_nodes == 0;
  message.set_holds_out_latest(job.hold_out == "auto" && !job.is_private() &&
                               !job.is_paper_method() && !began_at_random);
  if (job.may_rank()) message.set_max_ranking_rank(job.highest_ranking_rank());
  *message.mutable_release() = OwnRelease();
  return Transmit(std::move(message), {catalogue});
}

// Otherwise the nodes stay and wait: for this run to be resumed, or for the one that takes its
// place.
bool EndsForGood(const Status& failure) {
  return !absl::IsCancelled(failure) && !absl::IsDeadlineExceeded(failure) &&
         !IsFileError(failure) && !HasReason(failure, Reason::kDataChanged);
}

// The steps of a run, from opening its folder to delivering its model.
class Center {
 public:
  Center(const CenterConfig& config, std::function<Status()> on_finished)
      : config_(config), folder_(config.out), on_finished_(std::move(on_finished)) {}

  Status Run() {
    ASSIGN_OR_RETURN(const auto identity,
                     LoadIdentity(config_.connection, Role::kCenter, config_.listen));
    RETURN_IF_ERROR(ClaimFolder());
    ASSIGN_OR_RETURN(const EventLog events, EventLog::Open(folder_));
    // A restart that is refused is no failure of the stored run, which can still be resumed.
    const auto record_refusal = [&](const Status& ending) {
      if (!announced_ && !resumed_) events.RecordFailure(ending, 0);
    };
    const Status status = WithLastWords(record_refusal, [&]() -> Status {
      RETURN_IF_ERROR(Prepare());
      return Lead(identity, events);
    });
    record_refusal(status);
    return status;
  }

 private:
  Status Lead(const std::optional<Identity>& identity, const EventLog& events) {
    ASSIGN_OR_RETURN(const JsonLinesWriter deliveries,
                     JsonLinesWriter::Open(folder_ / kDeliveriesFile));
    Cohort::Settings settings{state_.identity.run_id,
                              Job(),
                              config_.job.secure_aggregation,
                              identity,
                              static_cast<size_t>(config_.min_nodes),
                              config_.run.round_timeout,
                              [&](const std::string& name) {
                                deliveries.Append({{"node", name}}).IgnoreError();
                              }};
    if (config_.job.keeps_b_at_nodes()) settings.advice = kNoResuming;
    if (config_.service.series) settings.advice = "The next start begins a new run";
    settings.yields_to_new_data = config_.service.series && !state_.finished;
    settings.yields_to_refusal = config_.service.series;
    Cohort cohort(std::move(settings), state_.identity.roster, events);
    RETURN_IF_ERROR(RequireFeatures(state_.bookmark.snapshot, cohort));
    cohort.SetProgress("joining", state_.rounds);
    const StopSignals signals([&] { cohort.Interrupt(Stopped(config_.job)); });
    if (!config_.run.metrics.empty()) {
      ASSIGN_OR_RETURN(metrics_, Metrics::Serve(config_.run.metrics));
    }
    ASSIGN_OR_RETURN(const auto server,
                     GrpcServer::Start(config_.listen, identity,
                                       config_.connection.keepalive_seconds, cohort, events));
    RETURN_IF_ERROR(Announce(server->port(), identity.has_value(), events));
    announced_ = true;

    const auto record = [&](const Status& ending) { events.RecordFailure(ending, state_.rounds); };
    const Status status = WithLastWords(record, [&]() -> Status {
      if (!state_.finished) RETURN_IF_ERROR(Fit(cohort, events));
      return Deliver(cohort, events);
    });
    record(status);
    return HasReason(status, Reason::kDataChanged) ? Superseded(status) : status;
  }

  Transmission Job() const {
    return JobMessage(config_, state_.identity.run_id, PackTexts(rows_), reading_,
                      state_.bookmark.snapshot);
  }

  // Makes `rows_` those of the run.
  Status TakeRows(bool in_order) {
    if (rows_.size() * config_.job.rank.value_or(1) > kMaxFactorCells) {
      return InputError("{} rows at rank {} are over the limit of {} cells in U", rows_.size(),
                        config_.job.highest_rank(), kMaxFactorCells);
    }
    if (in_order) RETURN_IF_ERROR(OrderRows());
    state_.identity.catalogue_checksum = Hash(PackTexts(rows_));
    state_.identity.reading = reading_;
    return OkStatus();
  }

  // Locks the folder. One that is refused here is not this start's to write in.
  Status ClaimFolder() {
    ASSIGN_OR_RETURN(lock_, LockFolder(folder_));
    ASSIGN_OR_RETURN(undelivered_, Undelivered());
    resumed_ = Exists(folder_ / kCheckpointFile);
    if (Exists(folder_ / kSummaryFile) && (!resumed_ || undelivered_.empty())) {
      return InputError(
          "{} holds a finished run; choose a new --out, or pass --serve-model to hand out its "
          "model again",
          folder_.string());
    }
    return config_.serve_model && !resumed_ ? NoModelToServe(folder_) : OkStatus();
  }

  // Loads the folder's run, if it has one. If the rows are still to be agreed, it leaves `rows_`
  // empty.
  Status Prepare() {
    state_.identity = {Hex(RandomBytes(16)),
                       DescribeJob(config_.job),
                       0,
                       {config_.nodes, std::vector<std::string>(config_.nodes.size()), {}}};
    if (config_.agrees_rows()) state_.identity.job.emplace_back("--rows auto");
    if (!config_.agrees_rows() || (resumed_ && Exists(folder_ / kAgreedRowsFile))) {
      StatusOr<Ids> rows = LoadCatalogue(
          config_.agrees_rows() ? (folder_ / kAgreedRowsFile).string() : config_.rows);
      if (!rows.ok()) return config_.agrees_rows() ? CannotResume(rows.status()) : rows.status();
      rows_ = *std::move(rows);
      RETURN_IF_ERROR(TakeRows(/*in_order=*/config_.job.may_use_time() && !resumed_));
    }
    if (const Status resumed = resumed_ ? Resume() : OkStatus(); !resumed.ok())
      return CannotResume(resumed);
    if (config_.serve_model && !state_.finished) return NoModelToServe(folder_);
    if (state_.finished || rows_.empty()) return OkStatus();
    RETURN_IF_ERROR(PlanMemory());
    return resumed_ ? OkStatus() : Begin();
  }

  Status PlanMemory() {
    ASSIGN_OR_RETURN(const int rank,
                     AffordableRank(config_, rows_.size(), reading_ != TimeReading::kNone));
    if (state_.affordable_rank <= 0) state_.affordable_rank = rank;
    return OkStatus();
  }

  // With what the nodes have said of their files, and ranks that their policies and the memory
  // allow.
  JobOptions FeasibleJob(const Cohort& cohort) const {
    JobOptions job = config_.job;
    job.of_records = cohort.HoldsRecords();
    job.rank_limit = cohort.StrictestRankLimit();
    job.max_rank = std::min(job.max_rank, state_.affordable_rank);
    job.max_ranking_rank =
        std::min({job.max_ranking_rank, cohort.MaxRank(), state_.affordable_rank});
    return job;
  }

  void WarnIfMemoryHeldTheRank(const methods::Snapshot& last, const EventLog& events) const {
    if (state_.affordable_rank >= methods::MethodOf(config_.job, last).HighestRank(config_.job) ||
        state_.result.model.rank() < static_cast<size_t>(state_.affordable_rank))
      return;
    events.Record(
        Severity::kWarning, "short_memory", state_.rounds, "",
        fmt::format("the memory has room for no rank above {}; with more, the model may be better",
                    state_.affordable_rank));
  }

  Status CannotResume(const Status& cause) const {
    return config_.service.series && !config_.serve_model ? Superseded(cause) : cause;
  }

  Status OrderRows() {
    const StatusOr<TimeReading> reading =
        ChooseTimeReading(rows_, config_.job.insists_on_time(), config_.dates);
    if (!reading.ok()) return WithContext(reading.status(), "the row catalogue");
    PutInOrder(reading_ = *reading, rows_);
    if (reading_ != TimeReading::kNone) RetainAllFreedMemory();
    return OkStatus();
  }

  methods::Snapshot FirstSnapshotOfRows() const {
    methods::Snapshot first = methods::FirstSnapshot(rows_.size());
    first.census.ReadTimes(rows_, reading_);
    first.census.variables_of_levels = VariablesOfLevels(rows_);
    return first;
  }

  // Those without which a node would misread the run, from `snapshot` on.
  Status RequireFeatures(const methods::Snapshot& snapshot, Cohort& cohort) const {
    const JobOptions& job = config_.job;
    RETURN_IF_ERROR(RequireOf(cohort, methods::MethodOf(job, snapshot).Needs(job)));
    if (config_.agrees_rows()) RETURN_IF_ERROR(cohort.Require(v1::AGREED_ROWS));
    if (!state_.waiting.empty()) RETURN_IF_ERROR(cohort.Require(v1::HELD_CHANGES));
    RETURN_IF_ERROR(RequireOf(cohort, snapshot.Features()));
    RETURN_IF_ERROR(RequireOf(cohort, state_.result.model.Features()));
    return job.min_row_columns > 1 ? cohort.Require(v1::WITHHELD_ROWS) : OkStatus();
  }

  Status Begin() {
    state_.bookmark.snapshot = FirstSnapshotOfRows();
    if (config_.job.warm_start.empty()) return OkStatus();
    StatusOr<WarmStart> warm = LoadWarmStart(config_.job, rows_, state_.bookmark.snapshot);
    // A series must not stop for good at a run that is no guide.
    if (!warm.ok() && (!config_.service.series || !Exists(folder_ / "../.." / kLatestLink)))
      return warm.status();
    if (warm.ok()) state_.bookmark.snapshot = std::move(warm->snapshot);
    start_account_ = warm.ok() ? StatusOr<std::string>(warm->account) : warm.status();
    return OkStatus();
  }

  bool StartsWarm() const { return !state_.bookmark.snapshot.warm.run_id.empty(); }

  void TellOfStart(const EventLog& events) const {
    if (!start_account_.ok()) {
      events.Record(Severity::kWarning, "cold_start", 0, "", Message(start_account_.status()));
    } else if (!start_account_->empty()) {
      events.Record(Severity::kInfo, "warm_start", 0, "", *start_account_);
    }
  }

  // The catalogue is stored before the checkpoint, which cannot be resumed without it.
  Status FindRows(Cohort& cohort, const EventLog& events) {
    ASSIGN_OR_RETURN(rows_, AgreeCatalogue(config_.job, cohort, events));
    RETURN_IF_ERROR(WriteFile(folder_ / kAgreedRowsFile, CatalogueText(rows_)));
    RETURN_IF_ERROR(TakeRows(/*in_order=*/config_.job.may_use_time()));
    if (reading_ == TimeReading::kPlaces)
      return InputError(
          "under --rows auto, only dates or numbers give the rows an order; leave out --time on "
          "and --period");
    RETURN_IF_ERROR(PlanMemory());
    RETURN_IF_ERROR(Begin());
    TellOfStart(events);
    cohort.Announce(Job());
    return cohort.AwaitAll(config_.run.round_timeout);
  }

  Status Resume() {
    const auto unusable = [](std::string_view why) {
      return InputError("{}. Restore the file, or start a new run with a new --out", why);
    };
    StatusOr<RunState> stored = LoadCheckpoint(folder_);
    if (!stored.ok()) return unusable(Message(stored.status()));
    if (stored->identity.reading != TimeReading::kNone && !rows_.empty())
      RETURN_IF_ERROR(TakeRows(/*in_order=*/true));
    // In a series it is no option, but follows from whether an earlier run had finished.
    if (config_.service.series && !stored->identity.Has("--warm-start"))
      std::erase(state_.identity.job, "--warm-start");
    RETURN_IF_ERROR(CheckSameRun(folder_, stored->identity, state_.identity));
    state_ = *std::move(stored);
    methods::Snapshot& snapshot = state_.bookmark.snapshot;
    if (snapshot.stage == methods::Stage::kCensus) snapshot.census = FirstSnapshotOfRows().census;
    if (snapshot.Fits(rows_.size()) && state_.last_count.Fits(rows_.size())) return OkStatus();
    return unusable(fmt::format("{} is damaged", (folder_ / kCheckpointFile).string()));
  }

  StatusOr<std::vector<std::string>> Undelivered() const {
    std::vector<std::string> names = config_.nodes;
    if (config_.serve_model || !Exists(folder_ / kDeliveriesFile)) return names;
    ASSIGN_OR_RETURN(const std::vector<Json> lines, ReadJsonLines(folder_ / kDeliveriesFile));
    for (const Json& line : lines) std::erase(names, line.value("node", ""));
    return names;
  }

  Status Announce(int port, bool tls, const EventLog& events) const {
    ASSIGN_OR_RETURN(Address address, ParseAddress(config_.listen));
    address.port = port;
    const std::string where = fmt::format("listening on {} ({}) for {}", address.ToString(),
                                          tls ? "mutual TLS" : "plaintext",
                                          Join(state_.finished ? undelivered_ : config_.nodes));
    events.Record(
        Severity::kInfo, resumed_ ? "resumed" : "started", state_.rounds, "",
        resumed_ ? fmt::format("resuming after round {}; {}", state_.rounds, where) : where);
    TellOfStart(events);
    for (const std::string& warning : WarnOfExpiry("center", config_.connection))
      events.Record(Severity::kWarning, "expiring", state_.rounds, "", warning);
    if (config_.job.keeps_b_at_nodes() && !resumed_)
      events.Record(Severity::kInfo, "fragile", 0, "", std::string(kNoResuming));
    if (config_.address_file.empty()) return OkStatus();
    ASSIGN_OR_RETURN(const File file,
                     File::Open(config_.address_file, O_WRONLY | O_CREAT | O_TRUNC));
    return file.Write(address.ToString() + "\n");
  }

  // The nodes record what they have shared as soon as they hear of it, so it is stored first.
  Status HoldSmallChanges(const Cohort& cohort, LiveFederation& federation) {
    const JobOptions& job = config_.job;
    const int fewest = std::max(cohort.MinRowColumns(), job.min_row_columns);
    if (state_.rounds > 0 || job.is_private() || fewest == 1 || !cohort.HoldsChanges())
      return OkStatus();
    ASSIGN_OR_RETURN(const std::vector<Waiting> waiting,
                     FindWaitingChanges(config_, rows_.size(), fewest, federation));
    state_.waiting = PackWaiting(waiting);
    return federation.Checkpoint();
  }

  Status Fit(Cohort& cohort, const EventLog& events) {
    // Rounds after the checkpoint will be run again, so their lines go.
    ASSIGN_OR_RETURN(const JsonLinesWriter round_log,
                     JsonLinesWriter::Open(folder_ / kRoundsFile, state_.log_bytes));
    TouchPlannedMemory(config_.job, rows_.size());
    Status gathered = cohort.AwaitAll(config_.run.join_timeout);
    if (gathered.ok() && rows_.empty()) gathered = FindRows(cohort, events);
    if (!gathered.ok()) {
      if (EndsForGood(gathered)) cohort.Abort(gathered);
      return gathered;
    }
    if (state_.rounds == 0 && StartsWarm() && cohort.WantsColdStart()) {
      state_.bookmark.snapshot = FirstSnapshotOfRows();
      events.Record(
          Severity::kInfo, "cold_start", 0, "",
          "starting cold after all, as a node has asked that the earlier model be dropped");
    }
    if (config_.service.series && !StartsWarm() && cohort.WantsColdStart())
      RETURN_IF_ERROR(WriteJsonFile(folder_ / kAskedColdFile, Json::object()));
    if (!resumed_) {
      state_.identity.roster = cohort.roster();
      RETURN_IF_ERROR(SaveCheckpoint(folder_, state_));
    }
    LiveFederation federation({config_, cohort, state_, round_log, events, metrics_.get()});
    methods::Snapshot snapshot = state_.bookmark.snapshot;
    if (snapshot.stage == methods::Stage::kCensus)
      snapshot.census.withholding.min_columns = cohort.MinRowColumns();

    Status able = RequireFeatures(snapshot, cohort);
    if (able.ok()) able = HoldSmallChanges(cohort, federation);
    StatusOr<methods::FitResult> result =
        able.ok() ? methods::Fit(FeasibleJob(cohort), federation.journaled(), snapshot) : able;
    const Status status = result.status();
    if (status.ok()) {
      federation.journaled().Keep(snapshot);
      state_.finished = true;
      state_.result = *std::move(result);
      WarnIfMemoryHeldTheRank(snapshot, events);
      RETURN_IF_ERROR(RequireOf(cohort, state_.result.model.Features()));
      state_.row_ids = std::move(rows_);
    }

    if (status.ok() || absl::IsCancelled(status) || absl::IsDeadlineExceeded(status)) {
      RETURN_IF_ERROR(federation.Checkpoint());
    } else if (EndsForGood(status)) {
      federation.FlushRound().IgnoreError();
      cohort.Abort(status);
    }
    return status;
  }

  Status Deliver(Cohort& cohort, const EventLog& events) {
    if (!Exists(folder_ / kSummaryFile)) {
      RETURN_IF_ERROR(WriteSummary(config_, state_));
      events.Record(Severity::kInfo, "finished", state_.rounds, "",
                    "the fit has ended; handing out the model");
      AnnounceResult(config_, state_);
      // A dropped node is served if it is here, but only a later start waits for it.
      for (const std::string& name : state_.identity.roster.dropped) std::erase(undelivered_, name);
    }
    RETURN_IF_ERROR(on_finished_());
    cohort.SetProgress("delivering", state_.rounds);
    const methods::SearchTrace& search = state_.bookmark.snapshot.search;
    const int chosen_round = search.candidates.empty() ? 0 : search.candidates[search.chosen].round;
    const auto missing = cohort.Deliver(
        [this, chosen_round](const Features& features) {
          return EncodeFinish(state_.result.model, chosen_round, features, !StartsWarm(),
                              state_.result.rank_limited);
        },
        undelivered_, config_.run.round_timeout);
    if (!missing.empty()) {
      events.Record(
          Severity::kWarning, "undelivered", state_.rounds, "",
          fmt::format("{} did not collect the model; run the same command again{} to offer it",
                      Join(missing), config_.service.series ? " with --serve-model" : ""));
    }
    return OkStatus();
  }

  const CenterConfig& config_;
  Path folder_;
  std::function<Status()> on_finished_;
  File lock_;
  bool resumed_ = false;
  std::atomic<bool> announced_ = false;

  std::vector<std::string> undelivered_;
  Ids rows_;  // until the fit has ended
  TimeReading reading_ = TimeReading::kNone;
  StatusOr<std::string> start_account_ = "";
  std::unique_ptr<Metrics> metrics_;
  RunState state_;
};

}  // namespace

Status RunOnce(const CenterConfig& config, const std::function<Status()>& on_finished) {
  return Center(config, on_finished).Run();
}

Status RunCenter(CenterConfig config) {
  if (config.run.quiet) QuietLog();
  RETURN_IF_ERROR(CheckCenterConfig(config));
  std::sort(config.nodes.begin(), config.nodes.end());
  if (config.min_nodes == 0) config.min_nodes = static_cast<int>(config.nodes.size());
  if (config.nodes.size() == 1 && std::exchange(config.job.secure_aggregation, false)) {
    Warn("there is only one node, so there is nothing to mask: the center sees its sums");
  }
  RaiseOpenFileLimit();
  SetAlgebraThreads(AvailableCores());
  PrepareDaemon(config.service);
  if (!config.service.series) RETURN_IF_ERROR(CheckIsNoSeries(config.out));
  const Status outcome = config.service.series ? RunNextOfSeries(config) : RunOnce(config);
  // If the folder is locked, this start was refused, and another center is at work.
  if (!config.service.metrics_file.empty() && !IsFolderLocked(config.out)) {
    WriteMetricsFile(config.service.metrics_file, "center",
                     DaemonGauges(config.out, config.connection, !outcome.ok()));
  }
  return EndingFor(config.service, outcome);
}

}  // namespace fedmc::server
