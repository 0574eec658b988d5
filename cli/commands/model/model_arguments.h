// What the commands that use a model have in common.
#pragma once

#include <algorithm>
#include <cmath>
#include <string>

#include "node/input/input_options.h"
#include "node/model/predictor.h"

namespace fedmc {

struct ModelArguments {
  std::string folder;
  std::string fold_in;
  double lowest = -INFINITY;
  double highest = INFINITY;
  InputOptions input;

  double Clip(double prediction) const { return std::clamp(prediction, lowest, highest); }
};

// MODEL, then `own`, then --fold-in, the input options and, if it `predicts`, --clip.
Options ModelFlags(ModelArguments* arguments, const Options& own, bool predicts = true);

StatusOr<Predictor> OpenModel(const ModelArguments& arguments, bool with_entries);

// How many predictions had each Basis.
using BasisCounts = std::array<uint64_t, kBasisNames.size()>;

void WarnOfUnknownIds(const BasisCounts& counts);

}  // namespace fedmc
