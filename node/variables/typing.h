#pragma once

#include <string>
#include <vector>

#include "node/input/entry_list.h"
#include "node/screening/gross_values.h"

namespace fedmc::node {

inline constexpr std::string_view kNoDraftsUnderEpsilon =
    "types, levels or units that are found from the data, as by --types auto, let one column "
    "change what is made of the others, which --epsilon does not cover; give a --codebook that "
    "lists them";

// Gives a table that has just been read the codebook that `options` ask for, if any: `given`, which
// is that of --codebook, and under --types auto a draft for the variables that it does not list.
// Words and limits are drafted with no option. Takes the missing codes out.
Status ApplyTypes(const InputOptions& options, const Codebook& given, Table& table,
                  ReadReport& report);

// `given` with the side whose ids it names. Fails if it names none.
StatusOr<Codebook> SuitedTo(const TableView& table, Codebook given);

// A node may have no entry in any of the rows that its codebook names, and must still fill them.
void SuitToCatalogue(const Ids& catalogue, Codebook& codebook);

// A warning of the entries that `codebook` does not allow, if there are any.
std::optional<std::string> DescribeImpossibleValues(const Codebook& codebook, const Table& table);

// Returns the entries that it took out.
std::vector<Cell> DropMissingCodes(const Codebook& codebook, Table& table);

}  // namespace fedmc::node
