// Files that go with a model, read as its training file was. Errors and warnings name the file.
#pragma once

#include "node/input/input_options.h"
#include "node/query/answers.h"
#include "node/query/predictor.h"

namespace fedmc::node {

// The cells that a file asks about, in its order.
StatusOr<Queries> ReadQueriesFor(const Predictor& predictor, const Path& path,
                                 const InputOptions& input);

StatusOr<Table> ReadTableFor(const Predictor& predictor, const Path& path,
                             const InputOptions& input);

// Each gives `predictor` with more entries. Messages call the table `name`.
StatusOr<Predictor> FoldInFile(const Path& path, const InputOptions& input,
                               const Predictor& predictor);
StatusOr<Predictor> FoldInTable(Table table, const std::string& name, const Predictor& predictor);

// Whether they have --codebook or --types auto.
bool AsksForTypes(const InputOptions& input);
// Holds a model that has no codebook to the one that `input` asks for, if any. That takes its
// entries.
StatusOr<Predictor> KeptToTypes(const InputOptions& input, const Predictor& predictor);

}  // namespace fedmc::node
