// What the commands that use a model have in common.
#pragma once

#include <string>

#include "node/input/input_options.h"
#include "node/model/intervals.h"
#include "node/model/queries.h"
#include "node/model/query_files.h"

namespace fedmc {

struct ModelArguments {
  std::string folder;
  std::string fold_in;
  Bounds clip;
  bool clip_observed = false;
  double interval = 0;  // the share to cover, or 0 for no intervals
  InputOptions input;
};

// MODEL, then `own`, then --fold-in, the input options and, if it `predicts`, --clip.
Options ModelFlags(ModelArguments* arguments, const Options& own, bool predicts = true);

Option IntervalFlag(ModelArguments* arguments);

// It loads the entries too if an option needs them.
StatusOr<Predictor> OpenModel(const ModelArguments& arguments, bool with_entries);

ValueRange ClipRange(const ModelArguments& arguments, const Predictor& predictor);

// Null without --interval.
StatusOr<std::unique_ptr<Intervals>> OpenIntervals(const ModelArguments& arguments,
                                                   const Predictor& predictor);

// Warns, unless the user has chosen a range already.
void AdviseOn(const NegativeFills& fills, const ModelArguments& arguments,
              const Predictor& predictor);

}  // namespace fedmc
