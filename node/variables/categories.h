// Finding a category's levels, and holding files to them.
#pragma once

#include <span>

#include "node/input/entry_list.h"

namespace fedmc::node {

// Moves the words that the reader found, which are the codebook of `table`, into `codebook`: under
// its own levels where it has some, and otherwise as drafted variables. The entries get those
// codes.
Status TakeWords(Table& table, Codebook& codebook);

// Gives the words of `table` the codes that `known` has for them. A word that it lacks is added
// there.
void MatchWords(Table& table, Codebook& known);

// Makes a category of each drafted variable of whole numbers that has few values in all of `tables`
// together, and gives its levels to any category that lists none.
void DraftCategories(std::span<const Table> tables, Codebook& codebook);

}  // namespace fedmc::node
