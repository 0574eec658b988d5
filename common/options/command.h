#pragma once

#include <functional>
#include <string>
#include <vector>

#include "common/options/option.h"

namespace fedmc {

// A program, or one of its subcommands.
struct Command {
  std::string name;
  std::string summary;
  std::string example;
  // If one is named "config", its YAML file is applied first and flags override it.
  Options options;
  std::function<Status()> run;
  std::vector<Command> subcommands = {};
};

// An error names the flag and quotes `text`.
Status SetAsFlag(const Option& option, const std::string& text);

// Sets `options` from the same arguments, and from the config file as it is now.
Status ReadOptionsAgain(const Options& options, int argc, char** argv);

// Parses the arguments, runs the chosen command, reports its error and returns the exit status.
int RunProgram(const Command& program, int argc, char** argv);

}  // namespace fedmc
