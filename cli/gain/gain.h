// Whether joining helped a node: its federated model against its best one alone.
#pragma once

#include "node/model/hold_out.h"
#include "node/screening/comparison.h"

namespace fedmc::cli {

// One entry, with what the two models and the row's own mean make of it.
struct ComparedCell {
  uint32_t row;
  uint32_t column;
  double value;
  double federated;
  double alone;
  double mean;
};

struct Gain {
  // All on the same entries.
  node::ErrorTally federated;
  node::ErrorTally alone;
  node::ErrorTally means;
  bool in_spreads = false;  // whether Error() is in each variable's standard deviations
  // Whether the first two differ by more than twice what chance would make them.
  bool beyond_chance = false;
  bool by_time = false;                  // whether the entries were the latest
  std::vector<ComparedCell> cells = {};  // only for a table of records
};

// Of two models' paired differences.
bool IsBeyondChance(const node::ValueMoments& differences);
Status NothingHeldOut(const Path& folder);

// On the entries that the run held out, of the node whose folder it is.
StatusOr<Gain> MeasureGain(const Path& folder);

// On the entries of `test` that are in the node's rows and columns. Both fits have all of the
// node's own.
StatusOr<Gain> MeasureGain(const Path& folder, node::Table test);

}  // namespace fedmc::cli
