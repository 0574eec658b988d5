// A node's new model beside the one in use and beside no model, on today's held-out entries.
#pragma once

#include <optional>

#include "node/model/model.h"

namespace fedmc {

struct ModelScores {
  std::string_view measure;  // as in RunScore
  double fresh = 0;
  double baseline = 0;  // the node's own means, or the most popular rows
  // Empty if the two models cannot be compared on equal terms.
  std::optional<double> in_use = std::nullopt;
  // Each of these is set only if the difference is both large and beyond chance.
  bool worse_than_in_use = false;
  bool worse_than_baseline = false;
  bool in_use_worse_than_baseline = false;
};

// Both are a node's folders of finished fits, and `in_use` may be empty. `table` has the entries of
// `fresh`, and is unsplit. The result is empty if too few entries are held out.
StatusOr<std::optional<ModelScores>> ScoreModels(const Path& fresh, const Path& in_use, Table table,
                                                 int threads);

}  // namespace fedmc
