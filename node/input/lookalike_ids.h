// Ids are matched exactly. These find those that people would take for one: they differ only by
// Unicode form, invisible characters, case, or a trailing ".0".
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "common/files/catalogue.h"

namespace fedmc::node {

// Names two of `ids` that look alike, and counts the others. Empty if none do.
std::optional<std::string> DescribeLookalikes(const Ids& ids);

// For a message about an id that is not among `known`: a remark in brackets on one that looks like
// it, or nothing.
std::string MentionLookalike(std::string_view id, const Ids& known);

}  // namespace fedmc::node
