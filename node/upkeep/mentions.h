// Ids in a node's files of text.
#pragma once

#include "node/upkeep/erasure.h"

namespace fedmc::node {

// Whether `text` has one of `ids` as a word of its own. An id of under four bytes would be found by
// chance, so it counts only in quotes.
bool Mentions(std::string_view text, const IdSet& ids);

// In the logs of the run in `folder`, replaces each message that mentions one, since it may quote
// the column's values too. Takes them out of Python's labels. Returns how many messages went.
StatusOr<size_t> EraseMentionsIn(const Path& folder, const IdSet& ids);

}  // namespace fedmc::node
