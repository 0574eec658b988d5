// The one reader of entries, for every command and for the node daemon. docs/input.md describes it.
#pragma once

#include <functional>

#include "common/files/file.h"
#include "node/input/entry_list.h"
#include "node/input/input_options.h"
#include "node/input/table.h"

namespace fedmc::node {

// How many of these row ids and column ids a model knows. It tells which way round a file is, after
// training on a transposed one.
using KnownIds = std::function<size_t(const Ids& rows, const Ids& columns)>;

// Errors and warnings name the file. Warnings go to the log, and to `report` if there is one.
// "-" is the standard input. `training` tells the field order of a file that does not tell its own.
StatusOr<Table> ReadTable(const Path& path, const InputOptions& options,
                          const FieldOrder& training = {}, ReadReport* report = nullptr,
                          const KnownIds& known = nullptr);

// The last steps of ReadTable, for entries that come from no file. Messages call them `name`.
StatusOr<Table> FinishTable(EntryList& list, const std::string& name, const InputOptions& options);

// The cells that a file asks about, in its order: pairs, or the entries of a full file.
StatusOr<EntryList> ReadQueries(const Path& path, const InputOptions& options,
                                const FieldOrder& training, const KnownIds& known = nullptr);

}  // namespace fedmc::node
