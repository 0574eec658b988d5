// What the commands that use a model have in common.
#pragma once

#include <string>

#include "node/input/input_options.h"
#include "node/model/query_files.h"
#include "node/model/query_options.h"

namespace fedmc {

struct ModelArguments {
  std::string folder;
  std::string fold_in;
  QueryOptions query;
  InputOptions input;
};

// MODEL, then `own`, then --fold-in, the input options and, if it `predicts`, --clip.
Options ModelFlags(ModelArguments* arguments, const Options& own, bool predicts = true);

// It loads the entries too if an option needs them.
StatusOr<Predictor> OpenModel(const ModelArguments& arguments, bool with_entries);

}  // namespace fedmc
