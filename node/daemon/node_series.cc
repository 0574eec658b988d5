#include "node/daemon/node_series.h"

#include <malloc.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <thread>

#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "common/tls/crypto.h"
#include "node/daemon/admission.h"
#include "node/daemon/center_client.h"
#include "node/daemon/connection_probe.h"
#include "node/daemon/node.h"
#include "node/daemon/participant.h"

namespace fedmc {
namespace {

int RequestsAnsweredIn(const Path& run) {
  return static_cast<int>(std::ranges::count(ReadFile(run / kRoundsFile).value_or(""), '\n'));
}

// The id of the run that the center is holding. It leaves again at once, since the data is to be
// read only when a run has begun.
StatusOr<std::string> AskForRun(const NodeConfig& config, const std::string& instance) {
  ASSIGN_OR_RETURN(const std::optional<Identity> identity, LoadNodeIdentity(config));
  const auto stream = CenterStream::Create(config, identity);
  v1::CenterMessage head;
  if (stream->Write(HelloOf(config, instance)) && stream->Read(head) && head.has_job())
    return head.job().run_id();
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
    ASSIGN_OR_RETURN(const File lock, OpenSeries(series_));
    // A kill may have come between a run's summary and its link.
    if (const std::vector<Path> runs = RunsOf(series_);
        !runs.empty() && Exists(runs.back() / kSummaryFile))
      RETURN_IF_ERROR(MoveLatest(series_, runs.back()));
    while (true) {
      ASSIGN_OR_RETURN(const std::string run_id, AwaitRun());
      const std::string inputs = StateOfInputs();
      const Status outcome = TakePart(run_id, inputs);
      if (outcome == NewRunBegun() || outcome == InputsChanged()) continue;
      if (!config_.stay) return outcome;
      if (!outcome.ok())
        Warn("{}; `latest` stays as it was, and this node waits", Message(outcome));
      // Whatever was wrong stays so, until the run or the node's files change.
      failed_ = outcome.ok() || absl::IsDeadlineExceeded(outcome) ? "" : run_id + inputs;
      malloc_trim(0);
    }
  }

 private:
  std::string StateOfInputs() const {
    std::string state;
    for (const std::string& path : {config_.config_file, config_.data}) {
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

  bool IsOver(const std::string& run_id) const {
    const Path folder = FolderOf(run_id);
    return (!folder.empty() && Exists(folder / kSummaryFile)) ||
           run_id + StateOfInputs() == failed_;
  }

  // A config that cannot be read keeps the node out, since it may hold a stricter policy.
  StatusOr<std::string> Look() {
    StatusOr<NodeConfig> config = reload_();
    if (const Status read = config.ok() ? CheckNodeConfig(*config) : config.status(); !read.ok()) {
      if (!IsInputError(read)) return read;
      if (std::exchange(config_fault_, Message(read)) != Message(read)) Warn("{}", config_fault_);
      return absl::UnavailableError("this node's config must be mended first");
    }
    config_fault_.clear();
    config_ = *std::move(config);
    ASSIGN_OR_RETURN(std::string run_id, AskForRun(config_, instance_));
    if (IsOver(run_id)) return absl::UnavailableError("it still holds the last run");
    return run_id;
  }

  StatusOr<std::string> AwaitRun() {
    constexpr double kLongestPause = 2;
    const Stopwatch waited;
    Stopwatch name_taken;
    std::string last_reason;
    for (double pause = 0.05;; pause = std::min(1.2 * pause, kLongestPause)) {
      StatusOr<std::string> run_id = Look();
      const Status& status = run_id.status();
      if (!absl::IsUnavailable(status) && !absl::IsAlreadyExists(status)) return run_id;
      if (!absl::IsAlreadyExists(status)) name_taken = {};
      if (!config_.stay) RETURN_IF_ERROR(CheckNameMayComeFree(config_, name_taken.Seconds()));
      if (!config_.stay && waited.Seconds() > config_.connect_timeout)
        return GaveUpOnCenter(config_, status);
      if (std::exchange(last_reason, Message(status)) != Message(status))
        Info("waiting for the next run at {}: {}", config_.center, last_reason);
      std::this_thread::sleep_until(After(pause));
    }
  }

  // For each pruned run, how many requests it answered. By name, so that none counts twice.
  StatusOr<Json> Pruned() const {
    if (!Exists(series_ / kPrunedFile)) return Json::object();
    ASSIGN_OR_RETURN(const Json stored, ReadJsonFile(series_ / kPrunedFile));
    const Json answered = stored.value("answered", Json());
    if (answered.is_object() && std::all_of(answered.begin(), answered.end(),
                                            [](const Json& n) { return n.is_number_unsigned(); }))
      return answered;
    return InputError("{} is damaged", (series_ / kPrunedFile).string());
  }

  Status TakePart(const std::string& run_id, const std::string& inputs) {
    ASSIGN_OR_RETURN(Json answered, Pruned());
    Path run = FolderOf(run_id);
    if (run.empty()) {
      ASSIGN_OR_RETURN(run, AddRun(series_));
      RETURN_IF_ERROR(WriteJsonFile(run / kJoinedFile, {{"run_id", run_id}}));
    }
    for (const Path& other : RunsOf(series_)) {
      if (other != run && !answered.contains(other.filename().string()))
        answered[other.filename().string()] = RequestsAnsweredIn(other);
    }
    RunTerms terms{.run_id = run_id, .inputs_changed = [&] { return StateOfInputs() != inputs; }};
    if (const Json last = ReadJsonFile(series_ / kLatestLink / kSummaryFile).value_or(Json());
        last.contains("entries") && last["entries"].is_number_unsigned())
      terms.earlier_entries = last["entries"];
    for (const Json& count : answered) terms.answered_elsewhere += count.get<int>();
    NodeConfig config = config_;
    config.out = series_;
    config.ledger = LedgerPath(config);
    config.out = run;
    Status outcome = TakePartInRun(config, instance_, terms);
    if (outcome.ok()) outcome = MoveLatest(series_, run);
    // A run that may go on keeps its place, even with --keep-runs 1.
    PruneRuns(series_, std::max(config.service.keep_runs, outcome.ok() ? 1 : 2),
              [&](const Path& old) -> Status {
                ASSIGN_OR_RETURN(Json pruned, Pruned());
                if (!pruned.contains(old.filename().string()))
                  pruned[old.filename().string()] = RequestsAnsweredIn(old);
                return WriteJsonFile(series_ / kPrunedFile, {{"answered", pruned}});
              });
    return outcome;
  }

  NodeConfig config_;
  const Path series_;
  const std::function<StatusOr<NodeConfig>()> reload_;
  const std::string instance_ = RandomBytes(kInstanceBytes);
  std::string config_fault_;
  std::string failed_;  // a run's id, and the state of the inputs then
};

}  // namespace

Status TakePartInSeries(const NodeConfig& config,
                        const std::function<StatusOr<NodeConfig>()>& reload) {
  return NodeSeries(config, reload).Run();
}

}  // namespace fedmc
