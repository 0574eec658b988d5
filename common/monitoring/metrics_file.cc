#include "common/monitoring/metrics_file.h"

#include <prometheus/gauge.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "common/tls/expiry.h"

namespace fedmc {
namespace {

void AddRunGauges(const Path& out, bool has_failed, std::vector<Gauge>& gauges) {
  std::vector<Path> runs = IsSeries(out) ? RunsOf(out) : std::vector{out};
  std::erase_if(runs, IsRefresh);  // or they would hide a federation that has stopped
  const auto is_finished = [](const Path& run) { return Exists(run / kSummaryFile); };
  const auto finished = std::find_if(runs.rbegin(), runs.rend(), is_finished);
  const bool failed = has_failed || (!runs.empty() && !is_finished(runs.back()) &&
                                     Exists(runs.back() / kEventsFile));
  gauges.push_back(
      {"fedmc_last_run_failed", "1 if the last run did not finish.", failed ? 1.0 : 0.0});
  if (finished == runs.rend()) return;
  gauges.push_back(TimeGauge("fedmc_last_success_timestamp_seconds", "When a run last finished.",
                             FinishOfRun(*finished)));
  if (const Json dropped = SummaryOf(*finished)["dropped_nodes"]; dropped.is_array()) {
    gauges.push_back({"fedmc_dropped_nodes",
                      "The nodes that the last finished run went on without.",
                      static_cast<double>(dropped.size())});
  }
  const Path in_use = LatestRunOr(out);
  if (!is_finished(in_use)) return;
  gauges.push_back(TimeGauge("fedmc_model_timestamp_seconds",
                             "When the run of the model in use finished.", FinishOfRun(in_use)));
  if (const auto score = ScoreOf(SummaryOf(in_use))) {
    gauges.push_back({"fedmc_model_score",
                      "The held-out score of the model in use.",
                      score->value,
                      {{"measure", std::string(score->measure)}}});
  }
}

}  // namespace

Gauge TimeGauge(std::string name, std::string help, absl::Time time) {
  return {std::move(name), std::move(help), static_cast<double>(absl::ToUnixSeconds(time))};
}

std::vector<Gauge> DaemonGauges(const Path& out, const ConnectionOptions& connection,
                                bool has_failed) {
  std::vector<Gauge> gauges;
  AddRunGauges(out, has_failed, gauges);
  if (const std::optional<Expiry> expiry = ReadExpiry(connection)) {
    for (const auto& [which, end] :
         {std::pair{"own", expiry->certificate}, {"ca", expiry->authority}}) {
      gauges.push_back(
          TimeGauge("fedmc_certificate_expiry_timestamp_seconds", "When a certificate ends.", end));
      gauges.back().labels["certificate"] = which;
    }
  }
  return gauges;
}

void WriteMetricsFile(const Path& path, const std::string& party,
                      const std::vector<Gauge>& gauges) {
  prometheus::Registry registry;
  for (const auto& [name, help, value, labels] : gauges) {
    prometheus::BuildGauge()
        .Name(name)
        .Help(help)
        .Labels({{"party", party}})
        .Register(registry)
        .Add(labels)
        .Set(value);
  }
  const Status written =
      WriteFile(path, prometheus::TextSerializer().Serialize(registry.Collect()));
  if (!written.ok()) Warn("--metrics-file: {}", Message(written));
}

}  // namespace fedmc
