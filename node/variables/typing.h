#pragma once

#include <string>
#include <vector>

#include "node/input/entry_list.h"
#include "node/screening/gross_values.h"

namespace fedmc::node {

// Gives a table that has just been read the codebook that `options` ask for, if any: `given`, which
// is that of --codebook, and under --types auto a draft for the variables that it does not list.
// Takes the missing codes out.
Status ApplyTypes(const InputOptions& options, const Codebook& given, Table& table,
                  ReadReport& report);

// `given` with the side whose ids it names. Fails if it names none.
StatusOr<Codebook> SuitedTo(const TableView& table, Codebook given);

// A node may have no entry in any of the rows that its codebook names, and must still fill them.
void SuitToCatalogue(const Ids& catalogue, Codebook& codebook);

// Returns the entries that it took out.
std::vector<Cell> DropMissingCodes(const Codebook& codebook, Table& table);

}  // namespace fedmc::node
