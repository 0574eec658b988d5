// How predictions are to be given.
#pragma once

#include <memory>

#include "common/options/option.h"
#include "node/query/intervals.h"
#include "node/query/queries.h"

namespace fedmc::node {

struct QueryOptions {
  Bounds clip;
  bool clip_observed = false;
  double interval = 0;  // the share to cover, or 0 for no intervals

  bool needs_entries() const { return clip_observed || interval > 0; }
};

Option ClipFlag(QueryOptions* options);
Option IntervalFlag(QueryOptions* options);

// The range that the options ask for. Warns if the model has only scores to clip.
ValueRange ClipRange(const QueryOptions& options, const Predictor& predictor);

// Null without --interval.
StatusOr<std::unique_ptr<const Intervals>> OpenIntervals(const QueryOptions& options,
                                                         const Predictor& predictor);

}  // namespace fedmc::node
