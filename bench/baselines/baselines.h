// The paper's methods that need B or the raw entries in one place. They share the node's kernel
// and the center's start.
#pragma once

#include <string>

#include "bench/baselines/trace.h"
#include "node/input/table.h"

namespace fedmc::bench {

struct BaselineOptions {
  // altgdmin, factgd, altmin, altmin-federated, smooth-altmin or projgd
  std::string method;
  int rank = 0;
  int iterations = 50;
  int threads = 1;
  int nodes = 10;  // whose traffic altmin-federated counts
};

Status RunBaseline(const BaselineOptions& options, node::Table& table, Trace& trace);

}  // namespace fedmc::bench
