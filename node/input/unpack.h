#pragma once

#include "common/files/text_source.h"
#include "node/input/entry_list.h"
#include "node/input/input_options.h"

namespace fedmc::node {

// Whether it is one of this program's binary files, and so no text.
bool IsArchive(const Path& path);

// The text of a file that may be compressed or in a zip archive. A workbook, JSON and the files of
// statistics packages come as comma-separated text. Sets the report's compression and format, and
// may add to its warnings for as long as the text is read.
StatusOr<std::unique_ptr<TextSource>> OpenText(const Path& path, const InputOptions& options,
                                               ReadReport& report);

}  // namespace fedmc::node
