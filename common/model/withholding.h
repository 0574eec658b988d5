// Rows that so few columns have entries in that a sum over them would show those entries.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "common/base/matrix.h"
#include "common/files/archive.h"
#include "common/model/fields.h"

namespace fedmc {

// In memory a tall matrix always has a row for each id of the catalogue. A withheld row is left out
// on the wire, and arrives as zeros.
struct Withholding {
  int32_t min_columns = 1;
  // Ascending: those with entries in fewer columns. At a node, also the rows that are its own.
  std::vector<uint32_t> rows = {};

  bool operator==(const Withholding&) const = default;

  // For each of `count` rows.
  std::vector<bool> Marks(size_t count) const;
  Matrix Narrowed(const Matrix& whole) const;
  Matrix Widened(Matrix narrow) const;
  void Clear(Matrix& whole) const;

  // Whether it suits a matrix of `count` rows.
  bool Fits(size_t count) const;
  ModelFields Fields() { return {{"min_columns", &min_columns}, {"rows", &rows}}; }
  void Persist(Archive& archive) { PersistFields(archive, Fields()); }
};

// What both logs add when `withheld` of `entries` are most of them. Otherwise empty.
std::string AlarmAtWithholding(double withheld, double entries);

// A warning if the totals of a model of that `rank` cannot hide one of so few columns.
std::optional<std::string> WarnOfFewColumns(double columns, size_t rank);

// Ascending: the rows of a count's total that have fewer entries than `fewest`.
std::vector<uint32_t> RowsBelow(double fewest, const Matrix& counts);

}  // namespace fedmc
