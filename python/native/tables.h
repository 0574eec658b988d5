// Entries from frames and arrays, under the rules of the reader of files.
#pragma once

#include "node/input/entry_list.h"
#include "python/native/calls.h"

namespace fedmc::python {

// `lines` and `fields` give each cell's place among the ids, as the caller's table has them.
// `values` is empty for queries. `places` has each cell's line, for messages, or is empty, as
// `times` may be.
StatusOr<node::EntryList> ListCells(Ids line_ids, Ids field_ids, std::span<const uint32_t> lines,
                                    std::span<const uint32_t> fields,
                                    std::span<const double> values,
                                    std::span<const uint32_t> places, std::span<const double> times,
                                    const node::FieldOrder& order);

void BindTables(py::module_& module);

}  // namespace fedmc::python
