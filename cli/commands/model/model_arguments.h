// What the commands that use a model have in common.
#pragma once

#include <string>

#include "node/input/input_options.h"
#include "node/query/query_options.h"

namespace fedmc::cli {

struct ModelArguments {
  std::string folder;
  std::string fold_in;
  std::string local = "auto";
  node::QueryOptions query;
  node::InputOptions input;
};

// MODEL, then `own`, then --fold-in, --local, the input options and, if it `predicts`, --clip.
Options ModelFlags(ModelArguments* arguments, const Options& own, bool predicts = true);

// It loads the entries too if an option needs them.
StatusOr<node::Predictor> OpenModel(const ModelArguments& arguments, bool with_entries);

}  // namespace fedmc::cli
