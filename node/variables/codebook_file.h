// A codebook as a table, with a line for each variable. docs/variables.md gives its fields.
#pragma once

#include <string>

#include "common/files/file.h"
#include "node/data/codebook.h"
#include "node/input/input_options.h"

namespace fedmc::node {

// That of --codebook, or an empty one. Its side is not yet known.
StatusOr<Codebook> CodebookOf(const InputOptions& options);

// As CSV. With `spreadsheet`, texts that look like formulas are guarded.
std::string CodebookText(const Codebook& codebook, bool spreadsheet);

std::string_view NameOf(VariableType type);
std::string_view NameOf(VariableScale scale);

}  // namespace fedmc::node
