#pragma once

#include <string>
#include <utility>
#include <vector>

#include "node/input/input_options.h"

namespace fedmc::node {

// A way to read a file: the options to add to those that were given.
struct Reading {
  std::vector<std::pair<std::string, std::string>> flags = {};  // a switch has no value
  // How strongly names and contents speak for it. From kConvincing on it may be taken unasked.
  int points = 0;
  // Whether it decides something that only the user can, such as that a word means missing.
  bool needs_consent = false;
  bool drops_text = false;  // which might have been meant as a variable

  static constexpr int kConvincing = 4;

  Reading& Add(std::string name, std::string value = "") {
    flags.emplace_back(std::move(name), std::move(value));
    return *this;
  }
  // Through the flags' own parsers, so that what is advised is what was tried.
  StatusOr<InputOptions> AddedTo(InputOptions options) const;
  // As words of a shell command.
  std::string Spelt() const;
};

}  // namespace fedmc::node
