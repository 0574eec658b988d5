#pragma once

#include <string>

#include "common/options/option.h"

namespace fedmc {

// How the center carries a job out. None of it changes the result, so a resumed run may differ.
struct RunOptions {
  double round_timeout = 900;
  double join_timeout = 3600;
  double checkpoint_interval = -1;  // below 0: paced by its own cost
  std::string metrics;
  bool keep_iterates = false;
  bool quiet = false;
};

inline Options RunOptionFlags(RunOptions* run) {
  return {
      SecondsOption("round-timeout", "Longest wait for a node during the run (default 900)",
                    &run->round_timeout),
      SecondsOption("join-timeout", "Longest wait for the nodes to join (default 3600)",
                    &run->join_timeout),
      NumberOption(
          "checkpoint-interval", "SECONDS",
          "Minimum time between checkpoints (default: 40 times the time that one takes to write)",
          0, 1e9, &run->checkpoint_interval),
      TextOption("metrics", "[HOST:]PORT",
                 "Serve Prometheus metrics, on loopback unless HOST is given", &run->metrics),
      SwitchOption("keep-iterates", "Save each round's U in iterates/, for studying convergence",
                   &run->keep_iterates),
      SwitchOption("quiet", "Show only warnings and errors", &run->quiet),
  };
}

}  // namespace fedmc
