#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/files/archive.h"
#include "common/files/catalogue.h"
#include "node/kernel/sparse_columns.h"

namespace fedmc {

// Which fields of a long file hold the row, the column and the value. A model remembers this, so
// that later files are read as its training file was.
struct FieldOrder {
  std::vector<uint32_t> positions;  // from 0; empty if the file was not long
  std::vector<std::string> names;   // empty if it had no header
  uint32_t field_count = 0;

  void Persist(Archive& archive);
};

// A partly observed matrix, with at most one entry in a cell.
struct Table {
  Ids row_ids;
  Ids column_ids;
  SparseColumns data;
  FieldOrder field_order;

  void Persist(Archive& archive);
};

// The entries format: a Table as it is in memory, unsplit.
Status SaveTable(const Path& path, Table& table);
StatusOr<Table> LoadTable(const Path& path);

// Renumbers the rows to follow `catalogue`. A row outside it is an error that names it, unless
// `skip_unknown`. Returns how many entries were skipped.
StatusOr<uint64_t> AdoptCatalogue(const Ids& catalogue, bool skip_unknown, Table& table);

// Columns `share`, `share` + `shares`, `share` + 2 `shares`, ...
Table DealColumns(const Table& table, size_t share, size_t shares);

}  // namespace fedmc
