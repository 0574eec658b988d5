#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/files/text_source.h"

namespace fedmc::node {

// A text if it is short; and otherwise its start, and runs of lines from all over it, since files
// are often sorted by the very field that tells their lines apart. It has the `wanted` lines too,
// counted from `first_line`. Empty if a line is too long for that.
StatusOr<std::string> TakeExcerpt(TextSource& source, const std::vector<uint64_t>& wanted,
                                  uint64_t first_line);

}  // namespace fedmc::node
