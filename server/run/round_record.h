#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <string>

#include "server/transport/tally.h"

namespace fedmc::server {

// One exchange, as the log, the terminal and the metrics show it. docs/log-fields.md defines each
// field.
struct RoundRecord {
  int round = 0;
  std::string phase;
  double seconds = 0;
  double elapsed_seconds = 0;
  size_t rank = 0;
  double lambda = 0;
  std::optional<double> loss;
  std::optional<double> train_rmse;
  std::optional<double> holdout_rmse;
  std::optional<double> unobserved_weight;
  std::optional<double> holdout_ndcg;
  std::optional<double> gradient_norm;
  std::optional<double> step;
  std::optional<double> subspace_change;
  std::optional<double> noise_multiplier;
  uint64_t bytes_up = 0;
  uint64_t bytes_down = 0;
  std::map<std::string, NodeTiming> nodes;
};

}  // namespace fedmc::server
