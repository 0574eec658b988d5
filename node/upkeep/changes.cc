#include "node/upkeep/changes.h"

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <set>

#include "common/model/level_rows.h"
#include "node/input/id_index.h"
#include "node/screening/usual_values.h"
#include "node/upkeep/renamed_columns.h"
#include "node/variables/encoding.h"

namespace fedmc::node {
namespace {

// All that a table has for its cells.
template <typename SomeTable>
auto LayersOf(SomeTable& table) {
  return std::array{&table.data, &table.earlier, &table.times, &table.notes.censored};
}

// `own_ids` stand for the table's.
Table WithColumns(const Table& table, const Ids& own_ids, const Ids& ids) {
  const std::vector<uint32_t> places = IdIndex(own_ids).FindAll(ids);
  Table placed{table.row_ids, ids, {}, table.field_order};
  for (size_t i = 0; i < LayersOf(table).size(); ++i)
    *LayersOf(placed)[i] = LayersOf(table)[i]->Taken(places);
  for (const uint32_t k : places) placed.notes.persons.emplace_back(table.notes.PersonOf(k));
  placed.holds_out_latest = table.holds_out_latest;
  return placed;
}

// Today's, then those that have gone; but the sines of angles last. Returns how many those are.
uint32_t GatherColumns(const Ids& earlier, const Table& today, Ids& ids) {
  IdIndex all;
  for (const Ids* some : {&today.column_ids, &earlier}) {
    for (const std::string& id : *some) all.Add(id);
  }
  ids = std::move(all).TakeIds();
  std::set<std::string> sines;
  for (size_t k = 0; k < ids.size() && today.sine_columns > 0; ++k) sines.insert(SineIdOf(ids[k]));
  const auto first_sine = std::stable_partition(
      ids.begin(), ids.end(), [&](const std::string& id) { return !sines.contains(id); });
  return ids.end() - first_sine;
}

}  // namespace

Changes::Changes(const Table& earlier, const Table& today, bool ranked)
    : levels_(VariablesOfLevels(today.row_ids)), ranked_(ranked) {
  const Ids earlier_ids = IdsToday(earlier, today);
  Ids ids;
  const uint32_t sines = GatherColumns(earlier_ids, today, ids);
  places_today_ = IdIndex(today.column_ids).FindAll(ids);
  before_ = WithColumns(earlier, earlier_ids, ids);
  now_ = WithColumns(today, today.column_ids, ids);
  now_.sine_columns = sines;
  for (size_t k = 0; k < ids.size(); ++k) {
    if (places_today_[k] == kUnknownId) now_.notes.persons[k] = before_.notes.persons[k];
  }
}

std::vector<Changes::Cell> Changes::CellsOf(uint32_t column) const {
  const SparseColumns& before = before_.data;
  const SparseColumns& now = now_.data;
  std::vector<Cell> cells;
  EntryRange left = before.Column(column);
  EntryRange right = now.Column(column);
  while (left.size() + right.size() > 0) {
    const uint32_t was = left.size() > 0 ? before.rows[left.begin] : kUnknownId;
    const uint32_t is = right.size() > 0 ? now.rows[right.begin] : kUnknownId;
    Cell cell{std::min(was, is)};
    if (was == cell.row) cell.before = before.values[left.begin++];
    if (is == cell.row) cell.now = now.values[right.begin++];
    cell.differs =
        cell.before != cell.now ||
        !std::ranges::equal(before_.earlier.ItemsOf(cell.row, column),
                            now_.earlier.ItemsOf(cell.row, column)) ||
        before_.notes.CensoringOf(cell.row, column) != now_.notes.CensoringOf(cell.row, column);
    const auto is_entry = [&](const std::optional<double>& last, const Table& table) {
      const std::span<const double> others = table.earlier.ItemsOf(cell.row, column);
      return last && (!ranked_ || std::accumulate(others.begin(), others.end(), *last) > 0);
    };
    cell.was_entry = is_entry(cell.before, before_);
    cell.is_entry = is_entry(cell.now, now_);
    cells.push_back(cell);
  }
  return cells;
}

Matrix Changes::Count() const {
  const std::vector<double> usual = UsualValues(now_.data, now_, levels_, !ranked_);
  Matrix counts(usual.size(), kChangeCounts);
  std::vector<std::array<size_t, kChangeCounts>> counted_for(usual.size());
  size_t person = 0;
  for (const std::vector<uint32_t>& columns :
       now_.notes.People(now_.column_ids.size() - now_.sine_columns)) {
    ++person;
    for (const uint32_t k : columns) {
      for (const Cell& cell : CellsOf(k)) {
        const bool told = cell.was_entry && cell.before != usual[cell.row];
        const bool tells = cell.is_entry && cell.now != usual[cell.row];
        const auto add = [&](ChangeCount kind) {
          if (std::exchange(counted_for[cell.row][kind], person) != person)
            ++counts(cell.row, kind);
        };
        if (told) add(kEarlierEntries);
        if (cell.differs && (told || tells))
          add(cell.was_entry == cell.is_entry ? kOtherValue : kGainedOrLost);
      }
    }
  }
  return counts;
}

// The levels of a category imply each other, so they all go by those that the column has or had.
std::vector<bool> Changes::Stays(const std::vector<Cell>& cells, const Rule& stays) const {
  std::vector<bool> marks;
  std::map<uint32_t, bool> of_categories;
  for (const Cell& cell : cells) {
    marks.push_back(cell.differs && stays(cell));
    if (marks.back() && IsLevelRow(levels_, cell.row) && (cell.before > 0 || cell.now > 0))
      of_categories[levels_[cell.row]] = true;
  }
  for (size_t i = 0; i < cells.size(); ++i) {
    if (IsLevelRow(levels_, cells[i].row))
      marks[i] = cells[i].differs && of_categories[levels_[cells[i].row]];
  }
  return marks;
}

Changes::Shared Changes::Merged(const Rule& stays) const {
  Shared shared{{now_.row_ids, {}, {}, now_.field_order}};
  Table& table = shared.table;
  table.holds_out_latest = now_.holds_out_latest;
  const auto layers = LayersOf(table);
  for (uint32_t k = 0; k < now_.column_ids.size(); ++k) {
    const std::vector<Cell> cells = CellsOf(k);
    const std::vector<bool> kept = Stays(cells, stays);
    for (size_t i = 0; i < cells.size(); ++i) {
      const Cell& cell = cells[i];
      shared.waiting += kept[i] ? 1 : 0;
      shared.outdated += kept[i] && cell.before ? 1 : 0;
      const auto sources = LayersOf(kept[i] ? before_ : now_);
      for (size_t layer = 0; layer < layers.size(); ++layer) {
        for (const double item : sources[layer]->ItemsOf(cell.row, k)) {
          layers[layer]->rows.push_back(cell.row);
          layers[layer]->values.push_back(item);
        }
      }
    }
    if (places_today_[k] == kUnknownId && table.data.entries() == table.data.starts.back())
      continue;
    for (SparseColumns* layer : layers) layer->starts.push_back(layer->entries());
    table.column_ids.push_back(now_.column_ids[k]);
    table.notes.persons.push_back(now_.notes.persons[k]);
    table.sine_columns += k + now_.sine_columns >= now_.column_ids.size() ? 1 : 0;
  }
  for (SparseColumns* layer : {&table.earlier, &table.times}) {
    if (layer->entries() == 0) *layer = {};
  }
  if (table.notes.censored.entries() == 0 &&
      std::ranges::all_of(table.notes.persons, &std::string::empty))
    table.notes = {};
  return shared;
}

Changes::Shared Changes::Apply(const std::vector<Waiting>& waiting, double floor) const {
  return Merged([&](const Cell& cell) {
    const Waiting least =
        cell.was_entry == cell.is_entry ? Waiting::kAll : Waiting::kGainsAndLosses;
    return waiting[cell.row] >= least && cell.before.value_or(INFINITY) > floor;
  });
}

Table Changes::WithoutGainsIn(const std::vector<bool>& marked) const {
  return Merged([&](const Cell& cell) { return marked[cell.row] && !cell.before; }).table;
}

}  // namespace fedmc::node
