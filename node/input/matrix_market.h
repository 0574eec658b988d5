#pragma once

#include <string>
#include <string_view>

#include "common/files/text_source.h"
#include "node/input/entry_list.h"
#include "node/input/input_options.h"

namespace fedmc::node {

bool HasMatrixMarketBanner(std::string_view head);

// Reads `head`, and then the rest of `source` unless that is null. The ids are "1" up to the
// declared sizes. A symmetric file's other triangle is filled in, and a pattern's values are 1.
StatusOr<EntryList> ReadMatrixMarket(std::string head, TextSource* source,
                                     const InputOptions& options);

}  // namespace fedmc::node
