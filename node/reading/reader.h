// The one reader of entries, for every command and for the node daemon. docs/input.md describes it.
#pragma once

#include "common/files/file.h"
#include "node/input/entry_list.h"
#include "node/input/input_options.h"
#include "node/input/table.h"
#include "node/reading/file_reader.h"

namespace fedmc::node {

// Errors and warnings name the file. Warnings go to the log, and to `report` if there is one.
// "-" is the standard input. The table gets the codebook that the options ask for.
StatusOr<Table> ReadTable(const Path& path, const InputOptions& given,
                          ReadReport* report = nullptr);

// The same for a file that is to go with a model. `training` tells the field order of a file that
// does not tell its own.
StatusOr<Table> ReadLaterTable(const Path& path, const InputOptions& options,
                               const FieldOrder& training, const KnownIds& known = nullptr);

// The last steps of those two, for entries that come from no file. Messages call them `name`.
StatusOr<Table> FinishTable(EntryList& list, const std::string& name, const InputOptions& options,
                            bool for_training);

// The cells that a file asks about, in its order: pairs, or the entries of a full file.
StatusOr<EntryList> ReadQueries(const Path& path, const InputOptions& options,
                                const FieldOrder& training, const KnownIds& known = nullptr);

}  // namespace fedmc::node
