#pragma once

#include "cli/logs/variable_diagnostics.h"

namespace fedmc::cli {

// A table of the variables, and plots of observed against imputed values; or nothing if there are
// none. They show the node's entries.
std::string VariableSection(const std::string& title,
                            const std::vector<VariableDiagnostics>& variables);

}  // namespace fedmc::cli
