#pragma once

#include <vector>

#include "common/base/status.h"

namespace fedmc {

// A node's name becomes a folder name and a certificate's common name.
Status CheckNodeName(std::string_view name);

Status CheckNodeNames(const std::vector<std::string>& names);

}  // namespace fedmc
