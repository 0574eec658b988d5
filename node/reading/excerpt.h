#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/files/text_source.h"
#include "node/input/entry_list.h"

namespace fedmc::node {

// Lines of a text, by their numbers, ascending.
struct WantedLines {
  std::vector<uint64_t> lines;
  bool alone = false;  // so that the excerpt has only its first lines beside them
};

// A text if it is short; and otherwise its start, and runs of lines from all over it, since files
// are often sorted by the very field that tells their lines apart. It has the `wanted` lines too,
// counted from `first_line`. Empty if a line is too long for that.
StatusOr<std::string> TakeExcerpt(TextSource& source, const WantedLines& wanted,
                                  uint64_t first_line);

// All the lines of some of a long list's rows, so that their repeats show however far apart they
// stand. None if the list is short.
WantedLines LinesOfSomeRows(const EntryList& list, size_t rows);

}  // namespace fedmc::node
