// The node's side of what is minimised. server/objectives/objective.h has the center's.
#pragma once

#include "node/kernel/column_pass.h"

namespace fedmc {

// The kernel's driver lays out the model, deals the columns to threads and adds up their sums. An
// objective says what one column contributes.
class ColumnObjective {
 public:
  virtual ~ColumnObjective() = default;

  // For each column from `first` up to `last`: finds the b that minimises its loss, and adds its
  // terms to the workspace's sums. Called from several threads at once.
  virtual void AddColumns(const PassInput& input, size_t first, size_t last,
                          PassWorkspace& workspace) const = 0;
};

const ColumnObjective& SquaredErrorOfColumns();
const ColumnObjective& SeriesErrorOfColumns();
// Of `curvature` and `moments`, it sums only the lower triangles.
const ColumnObjective& RankingErrorOfColumns();

inline const ColumnObjective& ObjectiveOf(ObjectiveKind kind) {
  switch (kind) {
    case ObjectiveKind::kSeriesError:
      return SeriesErrorOfColumns();
    case ObjectiveKind::kRankingError:
      return RankingErrorOfColumns();
    case ObjectiveKind::kSquaredError:
      break;
  }
  return SquaredErrorOfColumns();
}

}  // namespace fedmc
