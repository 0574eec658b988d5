// An Exposure in plain words.
#pragma once

#include <nlohmann/json.hpp>
#include <string>
#include <vector>

#include "common/files/json_file.h"
#include "node/exposure/exposure.h"

namespace fedmc::node {

struct ExposureFinding {
  std::string_view measure;  // as in ToJson, or empty
  std::string sentence;
  std::string advice = {};  // empty unless the measure calls for a warning
  bool leaves_doubt = false;
};

std::vector<ExposureFinding> FindingsOf(const Exposure& exposure);

// The figures, and the names of the measures that call for a warning.
Json ToJson(const Exposure& exposure);

}  // namespace fedmc::node
