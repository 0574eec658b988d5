#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "common/files/archive.h"
#include "common/files/catalogue.h"
#include "common/time/instants.h"
#include "node/data/codebook.h"
#include "node/data/record_notes.h"
#include "node/data/sparse_columns.h"
#include "node/input/event_weights.h"
#include "node/input/sheet.h"

namespace fedmc::node {

// Which fields of a long file hold the row, the column and the value. A model remembers this, so
// that later files are read as its training file was.
struct FieldOrder {
  std::vector<uint32_t> positions;  // from 0; empty if the file was not long
  std::vector<std::string> names;   // empty if it had no header
  uint32_t field_count = 0;
  // As --transpose, --ignore and --id-fields. The fields are named if the file had a header.
  bool transposed = false;
  std::vector<std::string> ignored = {};
  std::vector<std::string> id_fields = {};
  bool numbered = false;     // a table with a header and no ids, or baskets
  uint32_t table_width = 0;  // the file's fields, if any of those three is set
  // The order of day and month, as far as it is known: from --dates, or since settled from the ids.
  TimeReading dates = TimeReading::kNone;
  // How the row ids give times, once they are those of a catalogue that is in order.
  TimeReading time_reading = TimeReading::kNone;
  // Whether the values of a repeated cell add up, if the task is ranking.
  bool adds_up = false;
  // The field that says when each line happened, as --timestamp would name it; or empty.
  std::string time_field = {};
  TimeReading time_dates = TimeReading::kNone;  // the order of day and month in that field
  // Both are empty unless the lines were weighed by their kinds.
  std::string event_field = {};
  EventWeights events = {};
  Codebook codebook = {};
  // The field that says whose record a line is, as --person would name it; or empty.
  std::string person_field = {};
  bool person_found = false;  // from the data, with no option

  // Then an entry's value is the number of its lines, or the sum of their events' weights.
  bool valueless() const { return positions.size() == 2 || !events.empty(); }

  void Persist(Archive& archive);
};

// A partly observed matrix, with at most one entry in a cell.
struct Table {
  Ids row_ids;
  Ids column_ids;
  SparseColumns data;
  FieldOrder field_order;
  Sheet sheet = {};
  // If the catalogue is in order of time and the file was not: the file's rows, as it had them.
  std::vector<uint32_t> file_order = {};
  // Where `data` has the last of a cell's values, and ranking adds them up: the sum of the others.
  // It has no columns if there is no such cell.
  SparseColumns earlier = {};
  // When the file's lines happened, in seconds since 1970: an item for each line, so a cell may
  // have several, the earliest first, or none. It has no columns if the file has no times.
  SparseColumns times = {};
  // Whether the run holds out the latest of the entries, and not a random tenth.
  bool holds_out_latest = false;
  // In a table as the fit sees it: how many columns at its end hold the sines of angles. Not
  // stored.
  uint32_t sine_columns = 0;
  RecordNotes notes = {};

  void Persist(Archive& archive);
};

// The parts of a table that say what its variables are. They must outlive it.
struct TableView {
  TableView(const Table& table)
      : TableView(table.row_ids, table.column_ids, table.data, table.field_order) {}
  TableView(const Ids& row_ids, const Ids& column_ids, const SparseColumns& data,
            const FieldOrder& order)
      : row_ids(row_ids), column_ids(column_ids), data(data), order(order) {}

  const Ids& IdsOf(Side side) const { return side == Side::kRows ? row_ids : column_ids; }

  const Ids& row_ids;
  const Ids& column_ids;
  const SparseColumns& data;
  const FieldOrder& order;
};

// Whether every value is 1.
bool HoldsOnlyOnes(const Table& table);

// Whether it has `earlier` values that are plainly events or counts.
bool HasRepeatedEvents(const Table& table);
// Whether any of its totals is above 0.
bool HasInteractions(const Table& table);

// The entries as ranking takes them, with `earlier` added. `table` must be unsplit.
SparseColumns TotalsOf(const Table& table);

// `row "a", column "b"`, the way round that the file has them.
std::string NameCell(const FieldOrder& order, const std::string& row_id,
                     const std::string& column_id);
inline std::string NameCell(const Table& table, uint32_t row, uint32_t column) {
  return NameCell(table.field_order, table.row_ids[row], table.column_ids[column]);
}

// The entries format: a Table as it is in memory, unsplit.
Status WriteTable(const File& file, Table& table);
StatusOr<Table> LoadTable(const Path& path);

// Renumbers the rows to follow `catalogue`. A row outside it is an error that names it, unless
// `skip_unknown`. Returns how many entries were skipped.
StatusOr<uint64_t> AdoptCatalogue(const Ids& catalogue, bool skip_unknown, Table& table);

// The same with the place of each row id given, or kUnknownId. Entries that then share a cell
// stay in the order of their ids.
StatusOr<uint64_t> AdoptPlaces(const Ids& catalogue, const std::vector<uint32_t>& places,
                               bool skip_unknown, Table& table);

// `columns` must be ascending.
Table TakeColumns(const Table& table, const std::vector<uint32_t>& columns);

}  // namespace fedmc::node
