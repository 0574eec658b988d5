#pragma once

#include "common/files/text_source.h"
#include "node/input/entry_list.h"
#include "node/input/input_options.h"

namespace fedmc::node {

// The text of a file that may be compressed, in a zip archive, or a workbook. Sets the report's
// compression, which is "xlsx" for the last, and may add to its warnings.
StatusOr<std::unique_ptr<TextSource>> OpenText(const Path& path, const InputOptions& options,
                                               ReadReport& report);

}  // namespace fedmc::node
