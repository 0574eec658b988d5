#include "node/input/table.h"

#include <algorithm>

#include "common/base/text.h"
#include "node/input/field_names.h"
#include "node/input/id_index.h"
#include "node/input/lookalike_ids.h"
#include "node/input/table_times.h"

namespace fedmc::node {
namespace {

// Only with `repeats` may a cell have several items, and they must then ascend.
bool FitsIds(const SparseColumns& data, const Table& table, bool repeats = false) {
  if (data.starts.size() != table.column_ids.size() + 1 || data.starts.front() != 0 ||
      data.starts.back() != data.entries() || data.rows.size() != data.entries() ||
      !std::is_sorted(data.starts.begin(), data.starts.end()) || !AllFinite(data.values)) {
    return false;
  }
  for (size_t k = 0; k < data.columns(); ++k) {
    const auto [begin, end] = data.Column(k);
    if (begin < end && data.rows[end - 1] >= table.row_ids.size()) return false;
    for (uint64_t e = begin + 1; e < end; ++e) {
      if (data.rows[e - 1] < data.rows[e]) continue;
      if (!repeats || data.rows[e - 1] > data.rows[e] || data.values[e - 1] > data.values[e])
        return false;
    }
  }
  return true;
}

bool IsConsistent(const Table& table) {
  const Sheet& sheet = table.sheet;
  if (!sheet.empty() && table.field_order.transposed && sheet.line_ids != table.column_ids)
    return false;
  if (std::ranges::any_of(table.file_order, [&](uint32_t j) { return j >= table.row_ids.size(); }))
    return false;
  const SparseColumns& times = table.times;
  const bool untimed = times.starts.size() == 1 && times.rows.empty() && times.values.empty();
  const RecordNotes& notes = table.notes;
  if (notes.empty()
          ? notes.censored.starts.size() != 1 || !notes.censored.rows.empty()
          : notes.persons.size() != table.column_ids.size() || !FitsIds(notes.censored, table))
    return false;
  return sheet.IsConsistent() && FitsIds(table.data, table) &&
         (table.earlier.starts.size() == 1 || FitsIds(table.earlier, table)) &&
         (untimed || FitsIds(times, table, /*repeats=*/true));
}

// Returns how many entries have no place.
uint64_t MoveRows(const std::vector<uint32_t>& places, SparseColumns& data) {
  uint64_t kept = 0;
  uint64_t e = 0;
  for (size_t k = 0; k < data.columns(); ++k) {
    for (; e < data.starts[k + 1]; ++e) {
      if (places[data.rows[e]] == kUnknownId) continue;
      data.rows[kept] = places[data.rows[e]];
      data.values[kept++] = data.values[e];
    }
    data.starts[k + 1] = kept;
  }
  data.rows.resize(kept);
  data.values.resize(kept);
  data.parts.clear();
  data.SortColumns();
  return e - kept;
}

Sheet TakeLines(const Sheet& sheet, const std::vector<uint32_t>& lines) {
  Sheet taken{sheet.names, sheet.roles, sheet.header, {}, {}};
  const size_t texts = sheet.TextsInALine();
  for (const uint32_t line : lines) {
    taken.line_ids.push_back(sheet.line_ids[line]);
    taken.texts.insert(taken.texts.end(), sheet.texts.data() + line * texts,
                       sheet.texts.data() + (line + 1) * texts);
  }
  return taken;
}

}  // namespace

void FieldOrder::Persist(Archive& archive) {
  archive.Field("positions", positions);
  archive.Field("names", names);
  archive.Field("field_count", field_count);
  if (archive.version() == 1) return;
  archive.Field("transposed", transposed);
  archive.Field("ignored", ignored);
  archive.Field("id_fields", id_fields);
  archive.Field("numbered", numbered);
  archive.Field("table_width", table_width);
  archive.Field("dates", dates);
  archive.Field("time_reading", time_reading);
  archive.Field("adds_up", adds_up);
  archive.Field("time_field", time_field);
  archive.Field("time_dates", time_dates);
  archive.Field("event_field", event_field);
  archive.Field("events.kinds", events.kinds);
  archive.Field("events.weights", events.weights);
  if (events.kinds.size() != events.weights.size() || !AllFinite(events.weights))
    archive.Reject("events.weights");
  if (archive.loading() || !codebook.empty()) archive.Field("codebook", codebook);
  if (archive.loading() || !person_field.empty()) archive.Field("person_field", person_field);
  if (archive.loading() || person_found) archive.Field("person_found", person_found);
}

void Table::Persist(Archive& archive) {
  archive.Field("row_ids", row_ids);
  archive.Field("column_ids", column_ids);
  archive.Field("starts", data.starts);
  archive.Field("rows", data.rows);
  archive.Field("values", data.values);
  archive.Field("field_order", field_order);
  if (archive.version() == 1) return;
  archive.Field("sheet", sheet);
  archive.Field("file_order", file_order);
  archive.Field("earlier.starts", earlier.starts);
  archive.Field("earlier.rows", earlier.rows);
  archive.Field("earlier.values", earlier.values);
  archive.Field("times.starts", times.starts);
  archive.Field("times.rows", times.rows);
  archive.Field("times.values", times.values);
  archive.Field("holds_out_latest", holds_out_latest);
  if (archive.loading() || !notes.empty()) archive.Field("notes", notes);
}

bool HoldsOnlyOnes(const Table& table) {
  return std::ranges::all_of(table.data.values, [](double value) { return value == 1; });
}

bool HasRepeatedEvents(const Table& table) {
  const std::vector<std::string>& names = table.field_order.names;
  return table.earlier.entries() > 0 &&
         (HoldsOnlyOnes(table) || (names.size() == 3 && IsCountLabel(names[2])));
}

bool HasInteractions(const Table& table) {
  const auto any_counts = [](const SparseColumns& data) {
    return std::ranges::any_of(data.values, [](double value) { return value > 0; });
  };
  return table.earlier.entries() > 0 ? any_counts(TotalsOf(table)) : any_counts(table.data);
}

SparseColumns TotalsOf(const Table& table) {
  SparseColumns totals = table.data;
  const SparseColumns& earlier = table.earlier;
  for (size_t k = 0; k < earlier.columns(); ++k) {
    for (uint64_t e = earlier.starts[k]; e < earlier.starts[k + 1]; ++e) {
      if (const auto cell = totals.Find(earlier.rows[e], k))
        totals.values[*cell] = BoundedSum(totals.values[*cell], earlier.values[e]);
    }
  }
  return totals;
}

std::string NameCell(const FieldOrder& order, const std::string& row_id,
                     const std::string& column_id) {
  return fmt::format("row {}, column {}", Quote(order.transposed ? column_id : row_id),
                     Quote(order.transposed ? row_id : column_id));
}

Status WriteTable(const File& file, Table& table) {
  return WriteArchive(file, kEntriesFormat, [&](Archive& archive) { table.Persist(archive); });
}

StatusOr<Table> LoadTable(const Path& path) {
  Table table;
  RETURN_IF_ERROR(
      LoadArchive(path, kEntriesFormat, [&](Archive& archive) { table.Persist(archive); }));
  if (!IsConsistent(table)) return InputError("cannot load {}: it is damaged", path.string());
  return table;
}

StatusOr<uint64_t> AdoptCatalogue(const Ids& catalogue, bool skip_unknown, Table& table) {
  if (table.row_ids == catalogue) return 0;
  return AdoptPlaces(catalogue, IdIndex(catalogue).FindAll(table.row_ids), skip_unknown, table);
}

StatusOr<uint64_t> AdoptPlaces(const Ids& catalogue, const std::vector<uint32_t>& places,
                               bool skip_unknown, Table& table) {
  SparseColumns& data = table.data;
  const auto unknown = std::find_if(data.rows.begin(), data.rows.end(),
                                    [&](uint32_t row) { return places[row] == kUnknownId; });
  if (unknown != data.rows.end() && !skip_unknown) {
    return InputError(
        "the row id {} is not in the agreed catalogue{}, which starts with {}; check "
        "the field order with `fedmc check`, have the center add the id, or pass "
        "--skip-unknown-rows",
        Quote(table.row_ids[*unknown]), MentionLookalike(table.row_ids[*unknown], catalogue),
        Quote(catalogue.front()));
  }
  MoveRows(places, table.earlier);
  MoveRows(places, table.notes.censored);
  MoveRows(places, table.times);
  SortTimesOfCells(table.times);
  table.row_ids = catalogue;
  for (uint32_t& row : table.file_order) row = places[row];
  std::erase(table.file_order, kUnknownId);
  return MoveRows(places, data);
}

Table TakeColumns(const Table& table, const std::vector<uint32_t>& columns) {
  Table taken{table.row_ids, {}, table.data.Taken(columns), table.field_order};
  for (const uint32_t k : columns) taken.column_ids.push_back(table.column_ids[k]);
  if (table.earlier.columns() > 0) taken.earlier = table.earlier.Taken(columns);
  if (table.times.columns() > 0) taken.times = table.times.Taken(columns);
  taken.holds_out_latest = table.holds_out_latest;
  taken.file_order = table.file_order;
  taken.notes = table.notes.Taken(columns);
  taken.sheet = table.field_order.transposed && !table.sheet.empty()
                    ? TakeLines(table.sheet, columns)
                    : table.sheet;
  return taken;
}

}  // namespace fedmc::node
