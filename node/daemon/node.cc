#include "node/daemon/node.h"

#include <algorithm>
#include <cstdlib>
#include <nlohmann/json.hpp>
#include <thread>

#include "common/base/bytes.h"
#include "common/base/memory_guard.h"
#include "common/base/process.h"
#include "common/files/checksum.h"
#include "common/tls/crypto.h"
#include "node/daemon/admission.h"
#include "node/daemon/connection_probe.h"
#include "node/daemon/data_choice.h"
#include "node/daemon/exposure_check.h"
#include "node/daemon/node_data.h"
#include "node/daemon/node_limits.h"
#include "node/daemon/node_series.h"
#include "node/daemon/promotion.h"
#include "node/daemon/session.h"
#include "node/daemon/staging.h"
#include "node/privacy/budget.h"
#include "node/variables/advice.h"

namespace fedmc::node {
namespace {

// How long a node that has saved its model goes on trying to tell the center so.
constexpr double kFarewellSeconds = 10;

Path HomeOf(const NodeConfig& config, const RunTerms& terms) {
  return terms.series.empty() ? Path(config.out) : terms.series;
}

StatusOr<Forgotten> ForgottenAt(const NodeConfig& config, const RunTerms& terms) {
  const Path home = HomeOf(config, terms);
  if (!config.forgotten.empty()) RETURN_IF_ERROR(Forgotten::Inherit(config.forgotten, home));
  return Forgotten::Of(home);
}

Status SettleColdStart(const Participant& node, const RunTerms& terms) {
  if (!node.asks_for_cold_start || !node.started_cold) return OkStatus();
  if (!*node.started_cold) {
    node.folder.events().Record(
        Severity::kWarning, "warm_start", node.round, "",
        "this run may have started from a model that forgotten columns helped to fit, as it does "
        "under a center of an earlier release; this node asks again at the next run");
    return OkStatus();
  }
  // The model in use then still rests on them.
  if (Exists(Path(node.config.out) / kHeldBackFile)) return OkStatus();
  ASSIGN_OR_RETURN(Forgotten forgotten, Forgotten::Of(HomeOf(node.config, terms)));
  forgotten.wants_cold_start = false;
  return forgotten.Save(HomeOf(node.config, terms));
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
    if (HasReason(outcome, Reason::kNewRunBegun) && !node.folder.saved_run().empty())
      return OkStatus();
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
      return WithReason(
          Reason::kInputsChanged,
          absl::CancelledError("the data or the config changed while the center was away"));
  }
}

// It uses up the node's table.
Status Summarise(Participant& node, const RunTerms& terms, const DataRecord& data) {
  node.shared_entries.Reset();
  Json more = node.notices.Summary();
  if (Json local = AddLocalStage(node); !local.is_null()) more["local"] = std::move(local);
  more.update({{"task", node.folder.saved_task()},
               {"rows", node.table.row_ids.size()},
               {"columns", node.table.data.columns()},
               {"entries", node.table.data.entries()},
               {"skipped_entries", node.skipped_entries},
               {"data", data.ToJson()}});
  if (node.chosen_round > 0) more["chosen_round"] = node.chosen_round;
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
  if (!terms.series.empty()) {
    node.work.reset();
    ASSIGN_OR_RETURN(more["validation"],
                     ValidateModel(node.config, terms.series, std::move(node.fitted()), data,
                                   node.folder.events(), node.round));
  }
  node.work.reset();
  node.table = {};
  node.encoded.reset();
  if (Json exposure = CheckExposure(node, terms.series); !exposure.is_null())
    more["exposure"] = std::move(exposure);
  RETURN_IF_ERROR(SettleColdStart(node, terms));
  return node.folder.WriteSummary(node.config.name, more);
}

}  // namespace

Status TakePartInRun(const NodeConfig& config, const std::string& instance, const RunTerms& terms) {
  ASSIGN_OR_RETURN(std::optional<Identity> identity, LoadNodeIdentity(config));
  const auto withdraw = [&](v1::Refusal::Rule rule, const Status& cause) {
    Withdraw(config, instance, terms.run_id, rule);
    return cause;
  };
  StatusOr<NodeFolder> opened = NodeFolder::Open(config.out, identity);
  // A folder that is in use or finished may well be that of a node which does take part.
  if (!opened.ok() && (IsFolderLocked(config.out) || Exists(Path(config.out) / kSummaryFile)))
    return opened.status();
  if (!opened.ok()) return withdraw(v1::Refusal::LOCAL_FAULT, opened.status());
  NodeFolder folder = *std::move(opened);
  WarnOfLimits(config, terms.series, folder.events());
  std::optional<AuditTrail> audit;
  ChosenData data;
  Forgotten forgotten;
  std::optional<RowFeatures> features;
  const auto record_unread = [&](const Status& ending) {
    folder.events().RecordFailure(ending, 0);
  };
  const Status read = WithLastWords(record_unread, [&]() -> Status {
    if (!config.audit.empty()) {
      ASSIGN_OR_RETURN(audit, AuditTrail::Open(config.audit));
    }
    ASSIGN_OR_RETURN(forgotten, ForgottenAt(config, terms));
    ASSIGN_OR_RETURN(data, ChooseData(config, terms,
                                      terms.data_fault.empty() ? ReadNodeData(config, forgotten)
                                                               : InputError("{}", terms.data_fault),
                                      forgotten, folder.events()));
    ASSIGN_OR_RETURN(features, ChooseFeatures(config, terms, data.table, folder.events()));
    return OkStatus();
  });
  record_unread(read);
  if (!read.ok()) return withdraw(v1::Refusal::UNUSABLE_DATA, read);
  Table& table = data.table;
  for (const auto& [event, message] : DoubtsAboutValues(table))
    folder.events().Record(Severity::kWarning, event, 0, "", config.name + ": " + message);
  Policy policy = config.policy;
  policy.require_masking = policy.require_masking && !config.allow_unmasked;
  if (policy.peers) std::erase(*policy.peers, config.name);
  policy.hold_changes = policy.hold_changes && !terms.series.empty();
  const Gatekeeper gatekeeper(policy, folder.history(), terms.answered_elsewhere);
  std::string digest = DataDigest(table);
  Participant node{config,     std::move(identity), std::move(folder), std::move(audit),
                   gatekeeper, std::move(table),    instance,          std::move(digest)};
  node.features = std::move(features);
  node.only_run = terms.run_id;
  node.only_private = terms.is_private;
  node.stands_in = data.record.stands_in;
  node.has_stand_in = data.has_stand_in;
  node.asks_for_cold_start = forgotten.wants_cold_start;
  if (!terms.series.empty() && (config.entries_out.empty() || policy.hold_changes))
    node.shared_entries.record.emplace(terms.series, terms.run_id, forgotten);
  node.notices.OfPolicy(/*in_series=*/!terms.series.empty());
  const auto record = [&](const Status& ending) {
    node.folder.events().RecordFailure(ending, node.round);
  };
  Status outcome = WithLastWords(record, [&] { return TakePart(node, terms); });
  if (!node.data_fault.empty())
    return WithReason(Reason::kDataRefused, FederationError("{}", node.data_fault));
  if (outcome.ok())
    outcome = WithLastWords(record, [&] { return Summarise(node, terms, data.record); });
  record(outcome);
  if (node.hides_outcome && !IsFileError(outcome) && terms.on_acknowledged) terms.on_acknowledged();
  if (!node.has_taken_leave && (IsInputError(outcome) || IsNumericalError(outcome)))
    return withdraw(v1::Refusal::LOCAL_FAULT, outcome);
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
  if (config.service.series || config.stay)
    return EndingFor(config.service, TakePartInSeries(config, reload));
  Status outcome = CheckNodeConfig(config);
  if (outcome.ok()) outcome = CheckIsNoSeries(config.out);
  if (outcome.ok()) outcome = TakePartInRun(config, RandomBytes(kInstanceBytes), {});
  if (!IsFolderLocked(config.out)) WriteNodeMetrics(config, !outcome.ok());
  return EndingFor(config.service, outcome);
}

}  // namespace fedmc::node
