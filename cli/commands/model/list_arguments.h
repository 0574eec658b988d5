// What the commands that make lists of rows have in common.
#pragma once

#include <string>
#include <vector>

#include "common/options/option.h"
#include "node/query/list_queries.h"

namespace fedmc::cli {

struct ListArguments {
  int top = 10;
  std::string candidates;
  std::string exclude;
  bool json = false;
};

Options ListFlags(ListArguments* arguments);

// For each of the model's rows, whether a list may have it.
StatusOr<std::vector<bool>> AllowedRows(const ListArguments& arguments,
                                        const node::Predictor& predictor);

}  // namespace fedmc::cli
