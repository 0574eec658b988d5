#include "node/daemon/exposure_check.h"

#include "common/files/run_folder.h"
#include "node/exposure/account.h"

namespace fedmc::node {

Json CheckExposure(const Participant& node, const Path& series) {
  const NodeConfig& config = node.config;
  const Path run = config.out;
  if (!config.warn_of_few_columns || !node.has_peers || node.privacy || !Exists(run / kEntriesFile))
    return {};
  const std::vector<Path> earlier =
      series.empty() ? std::vector<Path>() : FederatedRunsOf(series, run);
  const StatusOr<Exposure> exposure =
      MeasureExposure(run, earlier.empty() ? Path() : earlier.back(), config.Threads());
  if (!exposure.ok()) {
    Warn("{}: what the model shows was not measured: {}", config.name, Message(exposure.status()));
    return {};
  }
  for (const ExposureFinding& finding : FindingsOf(*exposure)) {
    if (finding.advice.empty()) continue;
    node.folder.events().Record(
        Severity::kWarning, "exposed", node.round, "",
        fmt::format("{}: {} {}", config.name, finding.sentence, finding.advice));
  }
  return ToJson(*exposure);
}

}  // namespace fedmc::node
