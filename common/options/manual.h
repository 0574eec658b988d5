// Installed documentation, made from the same descriptions as --help.
#pragma once

#include <string>

#include "common/options/command.h"

namespace fedmc {

std::string ManPage(const Command& program);
// JSON, from which scripts/write_options.py makes docs/options.md.
std::string Reference(const Command& program);
std::string BashCompletion(const Command& program);

}  // namespace fedmc
