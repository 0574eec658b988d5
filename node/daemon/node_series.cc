#include "node/daemon/node_series.h"

#include <malloc.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <thread>

#include "common/base/log.h"
#include "common/base/stopwatch.h"
#include "common/files/latest_link.h"
#include "common/files/run_folder.h"
#include "common/tls/crypto.h"
#include "node/daemon/admission.h"
#include "node/daemon/center_client.h"
#include "node/daemon/connection_probe.h"
#include "node/daemon/node.h"
#include "node/daemon/node_limits.h"
#include "node/daemon/refresh.h"
#include "node/daemon/request_count.h"

namespace fedmc::node {
namespace {

// The job that the center is holding. It leaves again at once, since the data is to be read only
// when a run has begun.
StatusOr<v1::Job> AskForJob(const NodeConfig& config, const std::string& instance) {
  ASSIGN_OR_RETURN(const std::optional<Identity> identity, LoadNodeIdentity(config));
  const auto stream = CenterStream::Create(config, identity);
  v1::CenterMessage head;
  if (stream->Write(HelloOf(config, instance)) && stream->Read(head) && head.has_job())
    return head.job();
  const Status verdict = InterpretVerdict(stream->Close());
  return absl::IsUnavailable(verdict) && !config.use_proxy
             ? DiagnoseConnection(config.center, identity)
             : verdict;
}

class NodeSeries {
 public:
  NodeSeries(const NodeConfig& config, std::function<StatusOr<NodeConfig>()> reload)
      : config_(config), series_(config.out), reload_(std::move(reload)) {}

  Status Run() {
    Status outcome = CheckNodeConfig(config_);
    const StatusOr<File> lock = outcome.ok() ? OpenSeries(series_) : outcome;
    // Another start of this node is at work there, and speaks for it.
    if (!lock.ok() && IsFolderLocked(series_)) return lock.status();
    outcome = lock.ok() ? CatchUpLatest(series_) : lock.status();
    if (outcome.ok()) {
      WriteNodeMetrics(config_, false);
      outcome = TakePartInRuns();
    } else {
      Withdraw(config_, instance_, "", v1::Refusal::LOCAL_FAULT);
    }
    WriteNodeMetrics(config_, !outcome.ok());
    return outcome;
  }

 private:
  Status TakePartInRuns() {
    while (true) {
      ASSIGN_OR_RETURN(const v1::Job job, AwaitRun());
      const std::string inputs = StateOfInputs();
      const Status outcome = TakePart(job, inputs);
      const bool refused = HasReason(outcome, Reason::kDataRefused);
      if (refused) refused_ = {inputs, Message(outcome)};
      if (refused || HasReason(outcome, Reason::kNewRunBegun) ||
          HasReason(outcome, Reason::kInputsChanged))
        continue;
      refused_ = {};
      if (!config_.stay) return outcome;
      if (!outcome.ok())
        Warn("{}; `latest` stays as it was, and this node waits", Message(outcome));
      // Whatever was wrong stays so, until the run or the node's files change.
      failed_ = outcome.ok() || absl::IsDeadlineExceeded(outcome) ? "" : job.run_id() + inputs;
      WriteNodeMetrics(config_, !outcome.ok());
      malloc_trim(0);
    }
  }

  std::string StateOfInputs() const {
    std::string state;
    for (const std::string& path : {config_.config_file, config_.data, config_.row_features}) {
      std::error_code absent;
      state += fmt::format(
          " {}", std::filesystem::last_write_time(path, absent).time_since_epoch().count());
    }
    return state;
  }

  // Empty if this node has not joined it.
  Path FolderOf(const std::string& run_id) const {
    for (const Path& run : RunsOf(series_)) {
      if (const StatusOr<Json> joined = ReadJsonFile(run / kJoinedFile);
          joined.ok() && joined->value("run_id", Json()) == run_id)
        return run;
    }
    return {};
  }

  // The runs whose outcome the center must not learn. It could, if it offered one again and this
  // node joined only where the fit had failed.
  Json Acknowledged() const {
    const Json runs = ReadJsonFile(series_ / kAcknowledgedFile).value_or(Json::object())["runs"];
    return runs.is_array() ? runs : Json::array();
  }

  void Acknowledge(const std::string& run_id) const {
    Json runs = Acknowledged();
    runs.push_back(run_id);
    const Status written = WriteJsonFile(series_ / kAcknowledgedFile, {{"runs", runs}});
    if (!written.ok()) Warn("{}", Message(written));
  }

  bool IsOver(const std::string& run_id) const {
    if (const Json runs = Acknowledged(); std::count(runs.begin(), runs.end(), run_id) > 0)
      return true;
    const Path folder = FolderOf(run_id);
    return (!folder.empty() && Exists(folder / kSummaryFile)) ||
           run_id + StateOfInputs() == failed_;
  }

  // A config that cannot be read keeps the node out, since it may hold a stricter policy.
  StatusOr<v1::Job> Look() {
    // As after `fedmc rollback`.
    if (const Path now = LatestRunOr(series_); std::exchange(in_use_, now) != now)
      WriteNodeMetrics(config_, false);
    StatusOr<NodeConfig> config = reload_();
    if (const Status read = config.ok() ? CheckNodeConfig(*config) : config.status(); !read.ok()) {
      if (!IsInputError(read)) return read;
      // The first time, the file may only be half written.
      if (std::exchange(config_fault_, Message(read)) != Message(read)) {
        Warn("{}", config_fault_);
      } else if (const StatusOr<v1::Job> job = AskForJob(config_, instance_);
                 job.ok() && !IsOver(job->run_id())) {
        Withdraw(config_, instance_, job->run_id(), v1::Refusal::LOCAL_FAULT);
        failed_ = job->run_id() + StateOfInputs();
        WriteNodeMetrics(config_, true);
      }
      return absl::UnavailableError("this node's config must be mended first");
    }
    if (!std::exchange(config_fault_, {}).empty()) failed_.clear();
    config_ = *std::move(config);
    config_.out = series_;
    StatusOr<v1::Job> job = AskForJob(config_, instance_);
    // The address has been right before. The center may be renewed, or a proxy may answer for it.
    if (absl::IsUnauthenticated(job.status()) && config_.stay && Exists(series_ / kLatestLink)) {
      if (std::exchange(impostor_, Message(job.status())) != Message(job.status()))
        Warn("{}; this node waits", impostor_);
      return absl::UnavailableError("what answers there is not the center");
    }
    if (job.ok()) impostor_.clear();
    if (job.ok() && IsOver(job->run_id()))
      return absl::UnavailableError("it still holds the last run");
    return job;
  }

  void RefreshModel() {
    // One that fails before it has a folder leaves no other trace.
    next_refresh_ = absl::Now() + absl::Seconds(config_.refresh_every);
    const Status outcome = Refresh(config_, {}, /*only_if_changed=*/true).status();
    if (!outcome.ok()) Warn("the refresh failed: {}", Message(outcome));
    WriteNodeMetrics(config_, !failed_.empty());
    malloc_trim(0);
  }

  StatusOr<v1::Job> AwaitRun() {
    constexpr double kLongestPause = 2;
    const Stopwatch waited;
    Stopwatch name_taken;
    std::string last_reason;
    for (double pause = 0.05;; pause = std::min(1.2 * pause, kLongestPause)) {
      StatusOr<v1::Job> job = Look();
      const Status& status = job.status();
      if (!absl::IsUnavailable(status) && !absl::IsAlreadyExists(status)) return job;
      if (config_fault_.empty() && absl::Now() >= next_refresh_ && IsRefreshDue(config_))
        RefreshModel();
      if (!absl::IsAlreadyExists(status)) name_taken = {};
      if (!config_.stay) RETURN_IF_ERROR(CheckNameMayComeFree(config_, name_taken.Seconds()));
      if (!config_.stay && waited.Seconds() > config_.connect_timeout)
        return GaveUpOnCenter(config_, status);
      if (std::exchange(last_reason, Message(status)) != Message(status))
        Info("waiting for the next run at {}: {}", config_.center, last_reason);
      std::this_thread::sleep_until(After(pause));
    }
  }

  // Returns the run's folder.
  StatusOr<Path> Prepare(RunTerms& terms) const {
    RETURN_IF_ERROR(RepairLatest(series_));
    Path run = FolderOf(terms.run_id);
    ASSIGN_OR_RETURN(terms.answered_elsewhere, RequestsAnswered(series_, run));
    if (!run.empty()) return run;
    ASSIGN_OR_RETURN(run, AddRun(series_));
    RETURN_IF_ERROR(WriteJsonFile(run / kJoinedFile, {{"run_id", terms.run_id}}));
    return run;
  }

  Status TakePart(const v1::Job& job, const std::string& inputs) {
    RunTerms terms{.series = series_,
                   .run_id = job.run_id(),
                   .is_private = job.has_privacy(),
                   .data_fault = refused_.first == inputs ? refused_.second : "",
                   .on_acknowledged = [&] { Acknowledge(job.run_id()); },
                   .inputs_changed = [&] { return StateOfInputs() != inputs; }};
    const StatusOr<File> lock = LockWork(series_);
    const StatusOr<Path> run = lock.ok() ? Prepare(terms) : lock.status();
    if (!run.ok()) {
      Withdraw(config_, instance_, job.run_id(), v1::Refusal::LOCAL_FAULT);
      return run.status();
    }
    NodeConfig config = config_;
    config.ledger = LedgerPath(config);
    config.out = *run;
    Status outcome = TakePartInRun(config, instance_, terms);
    const bool goes_live = outcome.ok() && MayBeLatest(*run);
    if (goes_live) outcome = MoveLatest(series_, *run);
    // Any other run keeps its place, even with --keep-runs 1: it may go on, or be put in use.
    PruneRuns(series_, std::max(config.service.keep_runs, goes_live && outcome.ok() ? 1 : 2),
              [&](const Path& old) { return CountPrunedRun(series_, old); });
    return outcome;
  }

  NodeConfig config_;
  const Path series_;
  const std::function<StatusOr<NodeConfig>()> reload_;
  const std::string instance_ = RandomBytes(kInstanceBytes);
  Path in_use_ = LatestRunOr(series_);
  absl::Time next_refresh_ = absl::InfinitePast();
  std::string config_fault_;
  std::string impostor_;
  std::pair<std::string, std::string> refused_;  // the state of the inputs, and the job's objection
  std::string failed_;                           // a run's id, and the state of the inputs then
};

}  // namespace

Status TakePartInSeries(const NodeConfig& config,
                        const std::function<StatusOr<NodeConfig>()>& reload) {
  return NodeSeries(config, reload).Run();
}

}  // namespace fedmc::node
