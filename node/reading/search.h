// Where the rules for a file's form fail, whole readings are tried and ranked.
#pragma once

#include <optional>
#include <string>

#include "node/input/layout.h"
#include "node/reading/reading.h"

namespace fedmc::node {

struct Verdict {
  Reading reading;
  bool is_clear = false;  // so it may be taken unasked
  // If no reading works: where this one, which gets furthest, fails.
  Status fault = OkStatus();
};

// The best of the readings that have been tried on all of `text`, and have kept its entries. Empty
// if there is none, or if `options` read it well as they are.
std::optional<Verdict> SearchReadings(const std::string& text, const InputOptions& options,
                                      const LayoutHints& hints);

}  // namespace fedmc::node
