#pragma once

#include <algorithm>
#include <cstdint>
#include <string>
#include <vector>

#include "common/files/archive.h"
#include "common/files/catalogue.h"

namespace fedmc::node {

// How a table stood in its file, so that it can be given back that way. It is kept only if the
// matrix alone does not show that: the table was transposed, or has fields that are not values,
// other than one of ids that comes first.
struct Sheet {
  enum Role : int32_t { kValue = 0, kId = 1, kIgnored = 2 };  // stored

  // For each field. A value's name is its id.
  std::vector<std::string> names;
  std::vector<int32_t> roles;
  bool header = false;  // whether the file has the names
  Ids line_ids;
  // Line after line, the text of each field that is not a value.
  std::vector<std::string> texts;

  bool empty() const { return names.empty(); }
  size_t TextsInALine() const {
    return roles.size() - std::count(roles.begin(), roles.end(), kValue);
  }
  bool IsConsistent() const {
    return roles.size() == names.size() && texts.size() == line_ids.size() * TextsInALine();
  }

  void Persist(Archive& archive) {
    archive.Field("names", names);
    archive.Field("roles", roles);
    archive.Field("header", header);
    archive.Field("line_ids", line_ids);
    archive.Field("texts", texts);
  }
};

}  // namespace fedmc::node
