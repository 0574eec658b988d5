// The columns that a node keeps out of all later fits.
#pragma once

#include <set>
#include <string>

#include "node/input/table.h"

namespace fedmc::node {

// It holds digests of their ids, so that no search of the node's folder finds those.
class Forgotten {
 public:
  // Empty if `home`, a node's single run or series, has no such list.
  static StatusOr<Forgotten> Of(const Path& home);
  // Adds the list in `file` to that of `home`.
  static Status Inherit(const Path& file, const Path& home);
  Status Save(const Path& home) const;

  // The id of a column, or of a person with all their columns.
  void Add(std::string_view id);
  void AddAll(const Forgotten& other) {
    digests_.insert(other.digests_.begin(), other.digests_.end());
  }

  // Returns how many columns went. A line's number names no one in a later file, so it takes none.
  size_t DropFrom(Table& table) const;

  bool empty() const { return digests_.empty(); }
  // Without any of these ids that it quotes.
  std::string Unnamed(const std::string& message) const;

  // Whether no run has started cold since a column was added.
  bool wants_cold_start = false;

 private:
  static StatusOr<Forgotten> Read(const Path& file);
  bool Has(std::string_view id) const;

  std::set<std::string> digests_;
};

}  // namespace fedmc::node
