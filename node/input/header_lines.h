#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "node/input/sample.h"

namespace fedmc::node {

// The fields' names under a header of several lines: those of the first, joined by spaces with
// those of the next for as long as some repeat. In all but the last of them, an empty cell
// continues the one to its left. Empty if they repeat to the end.
std::optional<std::vector<std::string>> NamesUnder(std::span<const SampleRecord> lines,
                                                   size_t width);

struct HeaderPlace {
  uint64_t line;  // its first
  size_t lines;   // 0 if its lines name no fields, and `line` is then the first of the data
};

// Finds the header by where the lines begin to hold the numbers and dates that later ones do. Empty
// if it finds none. `sample` was taken without those options.
std::optional<HeaderPlace> FindHeader(const Sample& sample, const ValueParser& values);

}  // namespace fedmc::node
