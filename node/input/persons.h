// Lines that are visits of one person.
#pragma once

#include "node/input/entry_list.h"

namespace fedmc::node {

// One for each column.
void SetPersons(Ids persons, Table& table);

// Gives a table of records its persons, from the field that --person names or else from its ids.
Status FindPersons(const InputOptions& options, Table& table, ReadReport& report);

// The same for a later file, if it has the training file's field.
void TakePersons(const FieldOrder& training, Table& table);

}  // namespace fedmc::node
