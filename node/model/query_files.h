// Files that go with a model, read as its training file was. Errors and warnings name the file.
#pragma once

#include "node/input/entry_list.h"
#include "node/input/input_options.h"
#include "node/model/predictor.h"

namespace fedmc {

// The cells that a file asks about, in its order.
StatusOr<EntryList> ReadQueriesFor(Predictor& predictor, const Path& path,
                                   const InputOptions& input);

StatusOr<Table> ReadTableFor(const Predictor& predictor, const Path& path,
                             const InputOptions& input);

// Each adds entries to `predictor`. Messages call the table `name`.
Status FoldInFile(const Path& path, const InputOptions& input, Predictor& predictor);
Status FoldInTable(Table table, const std::string& name, Predictor& predictor);

}  // namespace fedmc
