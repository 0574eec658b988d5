#pragma once

#include <string>
#include <vector>

#include "cli/launch/local_data.h"
#include "common/options/job_options.h"

namespace fedmc::cli {

struct LocalFederation {
  Path out;
  JobOptions job;
  std::vector<std::string> center_arguments;  // the job and run options, as they were given
  int threads = 0;                            // of each node; 0 shares the cores out
  std::string audit;
};

// Runs the real center and node daemons on loopback until they end. They use mutual TLS under a
// CA that exists only in memory, so no other process can join.
Status RunLocalFederation(const LocalFederation& federation, LocalData data);

}  // namespace fedmc::cli
