// What the commands that make lists of rows have in common.
#pragma once

#include <string>
#include <vector>

#include "common/options/option.h"
#include "node/query/list_queries.h"

namespace fedmc::cli {

// The files of --candidates and --exclude.
struct OfferArguments {
  std::string candidates;
  std::string exclude;

  bool empty() const { return candidates.empty() && exclude.empty(); }
};

struct ListArguments {
  int top = 10;
  OfferArguments offer;
  bool json = false;
};

Options OfferFlags(OfferArguments* arguments);
Options ListFlags(ListArguments* arguments);

// For each of the model's rows, whether a list may have it.
StatusOr<std::vector<bool>> AllowedRows(const OfferArguments& arguments,
                                        const node::Predictor& predictor);

}  // namespace fedmc::cli
