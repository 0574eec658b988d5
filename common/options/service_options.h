#pragma once

#include <climits>

#include "common/base/memory_guard.h"
#include "common/base/process.h"
#include "common/files/series.h"
#include "common/options/option.h"

namespace fedmc {

// How either daemon runs for months.
struct ServiceOptions {
  bool series = false;
  int keep_runs = kUsualKeptRuns;
  bool supervised = false;
  std::string metrics_file;
};

inline Options ServiceFlags(ServiceOptions* service) {
  return {SwitchOption("series",
                       "Keep many runs in --out, as runs/TIME/ and a link `latest`; each starts "
                       "warm from the last",
                       &service->series),
          IntegerOption("keep-runs", "N", "Runs of a series to keep (default 10)", 1, INT_MAX,
                        &service->keep_runs),
          SwitchOption("supervised",
                       "For systemd: exit 0 when stopped, and 3 only if starting again may help",
                       &service->supervised),
          PathOption("metrics-file", "FILE",
                     "Keep Prometheus metrics of the runs in this text file, for node_exporter",
                     &service->metrics_file)};
}

// Call it before a daemon allocates much.
inline void PrepareDaemon(const ServiceOptions& service) {
  RetainFreedMemory();
  if (service.supervised) AskForRestartAfterShortage();
}

// What a daemon ends with, under --supervised or not. Only a timeout can pass by itself.
inline Status EndingFor(const ServiceOptions& service, const Status& outcome) {
  if (!service.supervised || ExitStatus(outcome) != 3 || absl::IsDeadlineExceeded(outcome))
    return outcome;
  return absl::IsCancelled(outcome) ? OkStatus() : InputError("{}", Message(outcome));
}

}  // namespace fedmc
