// Which mixtures a table's model has.
#pragma once

#include <span>

#include "methods/table/table_rounds.h"

namespace fedmc::methods {

// One standard normal distribution.
Member FirstMember(const TableProgress& table);

// Adds groups of mixtures of several kinds, as far as the people and the work allow. Where the
// sites have offsets, each kind is tried with and without them.
void AddMixtures(const Census& census, uint64_t seed, TableProgress& table);

// From the answer to a GroupScoresAsk: weighs the groups and the factors, and picks the group to
// draw from.
void ChooseGroups(const Sums& scores, TableProgress& table);

// Drops the members that serve nothing, and adds resampled copies of those that are drawn from.
void PrepareRefit(const Census& census, TableProgress& table);

}  // namespace fedmc::methods
