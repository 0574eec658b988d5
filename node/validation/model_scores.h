// A node's new model beside the one in use and beside no model, on today's held-out entries.
#pragma once

#include <optional>

#include "node/model/contest.h"

namespace fedmc::node {

// Both are a node's folders of finished fits, and `in_use` may be empty. `table` has the entries of
// `fresh`, and is unsplit. The result is empty if too few entries are held out.
StatusOr<std::optional<ModelScores>> ScoreModels(const Path& fresh, const Path& in_use, Table table,
                                                 int threads);

}  // namespace fedmc::node
