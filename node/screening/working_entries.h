#pragma once

#include <optional>

#include "common/model/level_rows.h"
#include "common/model/treatment.h"
#include "common/model/withholding.h"
#include "node/data/latest_entries.h"
#include "node/input/table.h"
#include "node/screening/gross_values.h"

namespace fedmc::node {

// A table's entries as a fit sees them: less the withheld rows, screened, transformed or weighed,
// and split into parts. They are copied only if a value has to change or go.
class WorkingEntries {
 public:
  // `table` must outlive this. The entries within its columns may be reordered until Release.
  WorkingEntries(Table& table, uint64_t seed)
      : table_(table), seed_(seed), levels_(VariablesOfLevels(table.row_ids)) {}

  // Under a transform, the table must have passed CheckTransform. The result lasts until the next
  // call.
  const SparseColumns& For(const Treatment& treatment, uint32_t parts,
                           const Withholding& withholding = {});

  const Table& table() const { return table_; }
  // Before any call of For: if the rows are in order, it is to hold out the cells that `other`
  // would. That has the same rows, and is unsplit.
  void HoldOutGapsOf(const Table& other);
  // As VariablesOfLevels gives them.
  const std::vector<uint32_t>& levels() const { return levels_; }

  // Null unless the held-out entries are the latest.
  const LatestEntries* Latest();

  // What screening has set aside.
  const std::vector<Cell>& gross() const { return gross_; }

  // Leaves the table unsplit.
  void Release();

 private:
  void Treat(const Treatment& treatment, const Withholding& withholding);
  SparseColumns GapsOf(const Table& table) const;
  void Split(uint32_t parts, SparseColumns& data);

  Table& table_;
  uint64_t seed_;
  std::vector<uint32_t> levels_;
  Treatment treatment_;      // without units
  SparseColumns like_gaps_;  // the entries to hold out if the rows are in order
  std::vector<uint32_t> withheld_;
  std::optional<LatestEntries> latest_;
  uint32_t parts_ = 0;  // 0 if that is not known
  std::optional<SparseColumns> copy_;
  std::vector<Cell> gross_;
};

// Fails, naming a cell, if --transform log cannot take some value.
Status CheckTransform(const Table& table);

// As NameCell.
using CellNamer = std::function<std::string(uint32_t row, uint32_t column)>;
Status CheckTransform(const SparseColumns& data, const CellNamer& name_cell);

}  // namespace fedmc::node
