#pragma once

#include "cli/report/variable_diagnostics.h"

namespace fedmc::cli {

// A table of the variables, and a plot of the quantiles of each that is a number.
std::string VariableSection(const std::vector<VariableDiagnostics>& variables);

}  // namespace fedmc::cli
