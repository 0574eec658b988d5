// Entries that a command prints, such as a database's client.
#pragma once

#include <string>

#include "common/files/file.h"

namespace fedmc::node {

// What messages call its output. They never quote the command, which may hold a password.
inline constexpr const char* kDataCommandName = "the output of --data-command";

// Runs `command` in a shell, with this process's environment and no input. Returns all of its
// standard output, as a file in memory, only if every part of it succeeded within `seconds`.
StatusOr<File> RunDataCommand(const std::string& command, double seconds);

// `text` with *** for each word that `command` has too, or that is in the value of an environment
// variable which it names or which is named like a secret.
std::string WithoutWordsOf(const std::string& command, std::string_view text);

}  // namespace fedmc::node
