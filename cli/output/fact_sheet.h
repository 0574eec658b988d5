#pragma once

#include "common/files/json_file.h"

namespace fedmc::cli {

// Prints an object to stdout: as JSON, or as aligned "key: value" lines.
Status PrintFacts(const Json& facts, bool as_json);

}  // namespace fedmc::cli
