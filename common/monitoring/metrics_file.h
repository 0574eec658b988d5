// Prometheus text files, which outlive the process that wrote them. docs/metrics.md lists the
// metrics.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "common/files/file.h"
#include "common/tls/identity.h"

namespace fedmc {

struct Gauge {
  std::string name;
  std::string help;
  double value = 0;
  std::map<std::string, std::string> labels = {};
};

Gauge TimeGauge(std::string name, std::string help, absl::Time time);

// What either daemon reports, from its certificates and from `out`, which is a series or one run.
// `has_failed` is for a failure that left no run behind.
std::vector<Gauge> DaemonGauges(const Path& out, const ConnectionOptions& connection,
                                bool has_failed);

// Replaces the file in one step, and labels each gauge with `party`. A failure is only warned of.
void WriteMetricsFile(const Path& path, const std::string& party, const std::vector<Gauge>& gauges);

}  // namespace fedmc
