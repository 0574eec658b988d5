#pragma once

#include <string>

#include "common/files/catalogue.h"
#include "common/files/file.h"

namespace fedmc::node {

// What a center has shown of the ids that two parties hold. It cannot show that for an id that it
// has only guessed.
struct RowProof {
  std::string key;
  std::string secrets;  // as in the last step of the agreement: tags and secrets, by tag

  // It does not depend on the node's data, so the center may see the outcome.
  bool Covers(const Ids& catalogue) const;

  Status Save(const Path& path) const;
  // Covers nothing if there is none, or if it is damaged.
  static RowProof Load(const Path& path);
};

}  // namespace fedmc::node
