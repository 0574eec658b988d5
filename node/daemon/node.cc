#include "node/daemon/node.h"

#include <algorithm>
#include <cstdlib>
#include <nlohmann/json.hpp>
#include <thread>

#include "common/base/bytes.h"
#include "common/base/memory_guard.h"
#include "common/base/process.h"
#include "common/base/text.h"
#include "common/files/checksum.h"
#include "common/tls/crypto.h"
#include "node/daemon/admission.h"
#include "node/daemon/connection_probe.h"
#include "node/daemon/node_series.h"
#include "node/daemon/session.h"
#include "node/input/reader.h"
#include "node/privacy/budget.h"
#include "node/screening/sentinels.h"

namespace fedmc {
namespace {

// How long a node that has saved its model goes on trying to tell the center so.
constexpr double kFarewellSeconds = 10;

std::string DataDigest(const Table& table) {
  Checksum checksum;
  checksum.Add(PackTexts(table.row_ids));
  checksum.Add(PackTexts(table.column_ids));
  checksum.Add(BytesOf(table.data.starts));
  checksum.Add(BytesOf(table.data.rows));
  checksum.Add(BytesOf(table.data.values));
  // Any other table keeps the digest that release 1.0.0 gave it.
  if (HasRepeatedEvents(table)) {
    checksum.Add(BytesOf(table.earlier.starts));
    checksum.Add(BytesOf(table.earlier.rows));
    checksum.Add(BytesOf(table.earlier.values));
  }
  return std::to_string(checksum.Value());
}

// Connects again and again, until the run is over or trying cannot help.
Status TakePart(Participant& node, const RunTerms& terms) {
  const NodeConfig& config = node.config;
  Stopwatch absence;
  bool name_taken = false;
  std::string last_reason;
  for (double pause = 0.02;; pause = std::min(1.5 * pause, 1.0)) {
    const auto stream = CenterStream::Create(config, node.identity);
    Session session(node, *stream);
    Status outcome = session.Run();
    if (session.joined() && absl::IsUnavailable(outcome)) {
      node.folder.events().Record(Severity::kWarning, "lost", node.round, "",
                                  "lost the center; trying again");
      absence = {};
      name_taken = false;
      last_reason.clear();
      pause = 0.01;
    } else if (absl::IsUnavailable(outcome) && !config.use_proxy) {
      outcome = DiagnoseConnection(config.center, node.identity);
    }
    if (outcome == NewRunBegun() && !node.folder.saved_run().empty()) return OkStatus();
    if (!absl::IsUnavailable(outcome) && !absl::IsAlreadyExists(outcome)) return outcome;

    if (absl::IsAlreadyExists(outcome) && !std::exchange(name_taken, true)) absence = {};
    if (name_taken) RETURN_IF_ERROR(CheckNameMayComeFree(config, absence.Seconds()));
    if (!node.folder.saved_run().empty() && absence.Seconds() > kFarewellSeconds) return OkStatus();
    if (absence.Seconds() > config.connect_timeout) {
      return GaveUpOnCenter(config, outcome);
    }
    if (!session.joined() && std::exchange(last_reason, Message(outcome)) != Message(outcome)) {
      node.folder.events().Record(
          Severity::kInfo, "waiting", node.round, "",
          fmt::format("waiting for the center at {}: {}", config.center, last_reason));
    }
    std::this_thread::sleep_until(After(pause));
    if (!session.joined() && node.folder.saved_run().empty() && terms.inputs_changed &&
        terms.inputs_changed())
      return InputsChanged();
  }
}

Status Summarise(const Participant& node) {
  Json more = node.notices.Summary();
  if (node.privacy) {
    const Policy& policy = node.gatekeeper.policy();
    ASSIGN_OR_RETURN(const Ledger ledger, Ledger::Open(LedgerPath(node.config), node.config.name));
    more["epsilon"] = ShownEpsilon(ledger.CostOfRun(node.run_id), node.privacy->delta());
    more["delta"] = node.privacy->delta();
    more["total_epsilon"] = ShownEpsilon(ledger.Cost(), policy.max_delta);
    more["total_delta"] = policy.max_delta;
    node.folder.events().Record(Severity::kInfo, "spent", node.round, "",
                                DescribeSpending(policy, ledger));
  }
  return node.folder.WriteSummary(node.config.name, node.table, node.skipped_entries,
                                  node.chosen_round, more);
}

}  // namespace

Status TakePartInRun(const NodeConfig& config, const std::string& instance, const RunTerms& terms) {
  ASSIGN_OR_RETURN(std::optional<Identity> identity, LoadNodeIdentity(config));
  ASSIGN_OR_RETURN(NodeFolder folder, NodeFolder::Open(config.out, identity));
  std::optional<AuditTrail> audit;
  Table table;
  const auto record_unread = [&](const Status& ending) {
    folder.events().RecordFailure(ending, 0);
  };
  const Status read = WithLastWords(record_unread, [&]() -> Status {
    if (!config.audit.empty()) {
      ASSIGN_OR_RETURN(audit, AuditTrail::Open(config.audit));
    }
    InputOptions input = config.input;
    input.threads = config.threads;
    ASSIGN_OR_RETURN(table, ReadTable(config.data, input));
    return OkStatus();
  });
  record_unread(read);
  RETURN_IF_ERROR(read);
  Info("read {} in {} from {}; computing with {}", Count(table.data.entries(), "entry", "entries"),
       Count(table.data.columns(), "column"), config.data, Count(config.Threads(), "thread"));
  if (2 * table.data.entries() < terms.earlier_entries) {
    folder.events().Record(
        Severity::kWarning, "fewer_entries", 0, "",
        fmt::format("{} has {}, and had {} in the last run. If it was cut short, mend it and run "
                    "again; the earlier models are in {}",
                    config.data, Count(table.data.entries(), "entry", "entries"),
                    terms.earlier_entries, Path(config.out).parent_path().string()));
  }
  for (const std::string& warning : WarningsOfSentinels(table))
    folder.events().Record(Severity::kWarning, "sentinel", 0, "", config.name + ": " + warning);
  Policy policy = config.policy;
  policy.require_masking = policy.require_masking && !config.allow_unmasked;
  if (policy.peers) std::erase(*policy.peers, config.name);
  const Gatekeeper gatekeeper(policy, folder.history(), terms.answered_elsewhere);
  std::string digest = DataDigest(table);
  Participant node{config,     std::move(identity), std::move(folder), std::move(audit),
                   gatekeeper, std::move(table),    instance,          std::move(digest)};
  node.only_run = terms.run_id;
  node.notices.OfPolicy();
  const auto record = [&](const Status& ending) {
    node.folder.events().RecordFailure(ending, node.round);
  };
  Status outcome = WithLastWords(record, [&] { return TakePart(node, terms); });
  if (outcome.ok()) outcome = Summarise(node);
  record(outcome);
  if (outcome.ok())
    node.folder.events().Record(Severity::kInfo, "finished", node.round, "",
                                "saved the model in " + config.out);
  return outcome;
}

Status RunNode(const NodeConfig& config, const std::function<StatusOr<NodeConfig>()>& reload) {
  if (config.quiet) QuietLog();
  PrepareDaemon(config.service);
  // A node has nothing to save before the end, and its files are replaced atomically.
  const StopSignals signals([&] {
    Info(
        "stopped by a signal; run the same command again to rejoin, unless the method is factgd or "
        "altmin, whose run is then lost");
    std::_Exit(ExitStatus(EndingFor(config.service, absl::CancelledError())));
  });
  const auto run = [&]() -> Status {
    RETURN_IF_ERROR(CheckNodeConfig(config));
    if (config.service.series || config.stay) return TakePartInSeries(config, reload);
    RETURN_IF_ERROR(CheckIsNoSeries(config.out));
    return TakePartInRun(config, RandomBytes(kInstanceBytes), {});
  };
  return EndingFor(config.service, run());
}

}  // namespace fedmc
