// A file of row features as text, before its fields are understood.
#pragma once

#include <string>
#include <vector>

#include "common/base/status.h"
#include "common/files/catalogue.h"
#include "common/files/file.h"

namespace fedmc::node {

struct FeatureField {
  std::string name;                // empty if there is no header
  size_t position = 0;             // in the file, from 1
  std::vector<std::string> texts;  // for each id, in UTF-8
};

struct FeatureFields {
  Ids ids;  // all different
  std::vector<FeatureField> fields;
};

// Errors name the file, and `warnings` do not.
StatusOr<FeatureFields> ReadFeatureFields(const Path& path, std::vector<std::string>& warnings);

}  // namespace fedmc::node
