#pragma once

#include <string>

#include "node/input/entry_list.h"
#include "node/input/input_options.h"
#include "node/input/layout.h"

namespace fedmc::node {

// Reads a long or wide file: `head`, and then the rest of `source` unless that is null.
StatusOr<EntryList> ReadDelimited(std::string head, TextSource* source, const InputOptions& options,
                                  const LayoutHints& hints);

}  // namespace fedmc::node
