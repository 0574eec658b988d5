// Installed documentation, made from the same descriptions as --help.
#pragma once

#include <string>

#include "common/options/command.h"

namespace fedmc {

std::string ManPage(const Command& program);
std::string BashCompletion(const Command& program);

}  // namespace fedmc
