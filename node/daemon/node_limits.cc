#include "node/daemon/node_limits.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "common/monitoring/metrics_file.h"
#include "common/privacy/accountant.h"
#include "common/privacy/ledger.h"
#include "common/tls/expiry.h"
#include "node/daemon/data_choice.h"
#include "node/daemon/request_count.h"

namespace fedmc::node {
namespace {

void AddDataGauges(const Path& out, std::vector<Gauge>& gauges) {
  const Path in_use = LatestRunOr(out);
  if (!Exists(in_use / kSummaryFile)) return;
  gauges.push_back(TimeGauge("fedmc_data_timestamp_seconds",
                             "When the data file behind the model in use was written.",
                             DataRecord::Of(in_use).modified));
  Path last = in_use;
  for (const Path& run : RunsOf(out)) {
    if (Exists(run / kSummaryFile)) last = run;
  }
  const std::vector<Path> runs = RunsOf(out);
  const bool refresh_failed =
      !runs.empty() && IsRefresh(runs.back()) && !Exists(runs.back() / kSummaryFile);
  gauges.push_back(
      {"fedmc_data_rejected",
       "1 if the last finished run found fault with the file, or a refresh since has failed.",
       DataRecord::Of(last).fault.empty() && !refresh_failed ? 0.0 : 1.0});
  gauges.push_back({"fedmc_model_held_back", "1 if the last finished run's model was held back.",
                    Exists(last / kHeldBackFile) ? 1.0 : 0.0});
}

void AddPolicyGauges(const NodeConfig& config, std::vector<Gauge>& gauges) {
  const Policy& policy = config.policy;
  if (const StatusOr<Allowance> allowance = AllowanceOf(config.out, policy.max_rounds);
      allowance.ok()) {
    gauges.push_back({"fedmc_requests_left", "What policy.max_rounds still allows.",
                      static_cast<double>(allowance->left)});
    if (const auto end = allowance->end) {
      gauges.push_back(TimeGauge("fedmc_requests_end_timestamp_seconds",
                                 "When those will be used up, at the present pace.", *end));
    }
  }
  if (policy.max_epsilon > 0)
    gauges.push_back({"fedmc_epsilon_limit", "policy.max_epsilon.", policy.max_epsilon});
  if (!Exists(LedgerPath(config))) return;
  if (const StatusOr<Ledger> ledger = Ledger::Open(LedgerPath(config), config.name); ledger.ok()) {
    gauges.push_back({"fedmc_epsilon_spent", "Over all private runs, at policy.max_delta.",
                      ShownEpsilon(ledger->Cost(), policy.max_delta)});
  }
}

}  // namespace

void WarnOfLimits(const NodeConfig& config, const Path& series, const EventLog& events) {
  std::vector<std::string> warnings = WarnOfExpiry(config.name, config.connection);
  const Allowance allowance =
      series.empty() ? Allowance{}
                     : AllowanceOf(series, config.policy.max_rounds).value_or(Allowance{});
  if (const auto warning = WarnOfAllowance(allowance, config.policy.max_rounds))
    warnings.push_back(*warning);
  for (const std::string& warning : warnings)
    events.Record(Severity::kWarning, "expiring", 0, "", warning);
}

void WriteNodeMetrics(const NodeConfig& config, bool has_failed) {
  if (config.service.metrics_file.empty() || config.out.empty()) return;
  std::vector<Gauge> gauges = DaemonGauges(config.out, config.connection, has_failed);
  AddDataGauges(config.out, gauges);
  AddPolicyGauges(config, gauges);
  WriteMetricsFile(config.service.metrics_file, config.name, gauges);
}

}  // namespace fedmc::node
