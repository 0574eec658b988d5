// Files with many items on a line: a user and its items, or a basket.
#pragma once

#include <string>
#include <vector>

#include "node/input/entry_list.h"
#include "node/input/records.h"

namespace fedmc::node {

// Reads --layout lists or baskets: `head`, and then the rest of `source` unless that is null.
StatusOr<EntryList> ReadItemLists(std::string head, TextSource* source,
                                  const InputOptions& options);

// The first lines of a text as --layout lists would part them, with no header.
std::vector<std::vector<std::string>> SampleItemLists(const std::string& head,
                                                      const InputOptions& options);

}  // namespace fedmc::node
