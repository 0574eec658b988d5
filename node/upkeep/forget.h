#pragma once

#include <vector>

#include "node/upkeep/erasure.h"

namespace fedmc::node {

struct Forgetting {
  Path root;
  IdSet columns = {};     // that any kept run had
  IdSet named = {};       // of the ids that were given, those that named any
  bool numbered = false;  // whether some were only the numbers of lines
  size_t runs = 0;        // that had any
  size_t messages = 0;
  bool is_series = false;
  size_t departed = 0;                 // as DepartedColumnsIn, once the others have gone
  std::vector<Path> other_files = {};  // that still have one of the ids
};

// Takes the columns or persons `ids` out of everything in `folder`, which is as for NodeHomes, and
// notes them there for later fits. It changes nothing unless all its models and entries can be
// read. If `departed_too`, it also takes the departed columns out of the next run's sums.
StatusOr<Forgetting> Forget(const Path& folder, const IdSet& ids, bool departed_too = false);

}  // namespace fedmc::node
