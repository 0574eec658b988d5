#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "node/variables/encoding.h"

namespace fedmc::node {

struct Doubt {
  std::string_view event;
  std::string message;
};

// What a table's values give reason to warn of, before any fit: missing codes, stuck sensors,
// copied columns, and angles or skew that only a codebook would allow for.
std::vector<Doubt> DoubtsAboutValues(const Table& table);

// For a table whose rows are not dates: a warning if they seem to be in order of time all the same.
std::optional<std::string> WarningOfUnusedOrder(const Table& table);

// Counts the fills that a model with no codebook gives, and that their variables cannot have. Where
// all values are one variable, as ratings are, none counts.
class ImpossibleFills {
 public:
  // The table's entries must be unsplit, and outlive it.
  explicit ImpossibleFills(const TableView& table);
  ImpossibleFills(const ImpossibleFills&) = delete;
  ImpossibleFills& operator=(const ImpossibleFills&) = delete;

  void Add(uint32_t row, uint32_t column, double fill);
  std::optional<std::string> Advice() const;

 private:
  std::string_view FaultOf(const Variable& variable, uint32_t row, uint32_t column,
                           double fill) const;

  const SparseColumns& data_;
  Codebook sketch_;
  CellVariables variables_;
  uint64_t count_ = 0;
  std::string first_;
};

}  // namespace fedmc::node
