// The part of Predictor that takes in new entries.
#include <algorithm>

#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "common/time/timeline.h"
#include "node/input/row_times.h"
#include "node/query/predictor.h"
#include "node/variables/draft.h"
#include "node/variables/typing.h"

namespace fedmc::node {
namespace {

Ids IdsAt(const std::vector<uint32_t>& rows, const Ids& ids) {
  Ids some;
  for (const uint32_t j : rows) some.push_back(ids[j]);
  return some;
}

SparseColumns InModelRows(SparseColumns data, const std::vector<uint32_t>& rows) {
  for (uint32_t& row : data.rows) row = rows[row];
  return data;
}

// One column's entries with the `added` ones, which add to those of their rows or replace them.
void AppendMerged(const SparseColumns& held, EntryRange held_range, const SparseColumns& added,
                  EntryRange added_range, bool adds_up, SparseColumns& merged) {
  while (held_range.size() + added_range.size() > 0) {
    const uint32_t held_row = held_range.size() > 0 ? held.rows[held_range.begin] : kUnknownId;
    const uint32_t added_row = added_range.size() > 0 ? added.rows[added_range.begin] : kUnknownId;
    double value = held_row <= added_row ? held.values[held_range.begin++] : 0;
    if (added_row <= held_row)
      value = BoundedSum(adds_up ? value : 0, added.values[added_range.begin++]);
    merged.rows.push_back(std::min(held_row, added_row));
    merged.values.push_back(value);
  }
  merged.starts.push_back(merged.entries());
}

// One column's times with the `added` ones, in the order that Table has.
void AppendTimes(const ColumnEntries& held, const ColumnEntries& added, SparseColumns& merged) {
  std::vector<std::pair<uint32_t, double>> lines;
  for (const ColumnEntries& some : {held, added}) {
    for (size_t i = 0; i < some.rows().size(); ++i)
      lines.emplace_back(some.rows()[i], some.values()[i]);
  }
  std::ranges::sort(lines);
  for (const auto& [row, time] : lines) {
    merged.rows.push_back(row);
    merged.values.push_back(time);
  }
  merged.starts.push_back(merged.entries());
}

// Those of one column, whose `added` entries replace any earlier ones.
void AppendNotes(const RecordNotes& held, const ColumnEntries& added, const RecordNotes& of_added,
                 RecordNotes& merged) {
  const SparseColumns kept = held.censored.Filtered(
      [&](size_t /*column*/, uint64_t e) { return !added.ValueAt(held.censored.rows[e]); });
  RecordNotes own;
  own.Append(of_added, added.column);
  AppendMerged(kept, kept.Column(0), own.censored, own.censored.Column(0), /*adds_up=*/false,
               merged.censored);
  merged.persons.push_back(held.persons[0]);
}

RecordNotes InModelRows(RecordNotes notes, const std::vector<uint32_t>& rows) {
  notes.censored = InModelRows(std::move(notes.censored), rows);
  return notes;
}

// `table` has the codes of `known`.
std::shared_ptr<const Codebook> WithWordsOf(const Table& table, Codebook known) {
  for (const Variable& words : table.field_order.codebook.variables) {
    Variable* variable = known.Find(words.name);
    if (variable == nullptr || words.spellings.empty()) continue;
    for (size_t level = variable->codes.size(); level < words.codes.size(); ++level)
      Warn("the model has no level {} of {}, so that value is not used",
           Quote(words.spellings[level]), Quote(words.name));
    *variable = words;
  }
  return std::make_shared<const Codebook>(std::move(known));
}

}  // namespace

StatusOr<Predictor> Predictor::FoldedIn(Table table, uint64_t& skipped) const {
  RETURN_IF_ERROR(family_->AdaptNew(trained(), table));
  Understand(table);
  DropMissingCodes(trained().field_order.codebook, table);
  if (codebook().side == Side::kRows && codebook().Default() == nullptr) {
    Codebook listed = codebook();
    std::erase_if(listed.variables,
                  [](const Variable& own) { return own.drafted || !own.spellings.empty(); });
    if (const auto warning = DescribeImpossibleValues(listed, table))
      Warn("among the new entries, {}", *warning);
  }
  ASSIGN_OR_RETURN(const std::vector<uint32_t> rows, KeepKnownRows(table, skipped));
  ASSIGN_OR_RETURN(std::vector<uint32_t> found, FindColumns(table.column_ids));
  std::vector<uint32_t> known;
  std::vector<uint32_t> unknown;
  for (uint32_t k = 0; k < found.size(); ++k)
    (found[k] == kUnknownId ? unknown : known).push_back(k);
  std::erase(found, kUnknownId);
  Predictor grown = *this;
  if (!table.field_order.codebook.empty()) grown.later_words_ = WithWordsOf(table, codebook());
  if (!known.empty()) RETURN_IF_ERROR(grown.RenewColumns(TakeColumns(table, known), rows, found));
  if (!unknown.empty()) RETURN_IF_ERROR(grown.AddColumns(TakeColumns(table, unknown), rows));
  return grown;
}

// The table adopts just the rows that it names, so that nothing here reads the whole catalogue.
StatusOr<std::vector<uint32_t>> Predictor::KeepKnownRows(Table& table, uint64_t& skipped) const {
  const FieldOrder& order = trained().field_order;
  std::vector<uint32_t> rows = FindRows(table.row_ids);
  TimeReading reading = order.time_reading;
  if (!base_->times.empty()) {
    const StatusOr<TimeReading> own =
        ReadingAgainst(table.row_ids, table.field_order.dates, order.dates, reading, base_->times);
    // Dates that do not settle their own order have the model's, if they are spelt as it is.
    if (!own.ok() && (!SettlesDates(reading) || std::ranges::count(rows, kUnknownId) > 0))
      return own.status();
    reading = own.value_or(reading);
    if (SettlesDates(reading)) table.field_order.dates = reading;
    for (size_t i = 0; i < rows.size(); ++i) {
      const std::optional<double> time = TimeOf(table.row_ids[i], reading);
      rows[i] = time ? PlaceOfTime(base_->times, *time) : kUnknownId;
    }
  }
  std::erase(rows, kUnknownId);
  std::ranges::sort(rows);
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  ASSIGN_OR_RETURN(skipped, AdoptTimes(IdsAt(rows, trained().row_ids), order.time_reading,
                                       /*skip_unknown=*/true, table, order.dates));
  return rows;
}

Status Predictor::RenewColumns(const Table& table, const std::vector<uint32_t>& rows,
                               const std::vector<uint32_t>& columns) {
  if (!has_entries()) {
    return InputError("the column {} is in the model already, and to add to its entries takes {}",
                      Quote(table.column_ids[0]), kEntriesFile);
  }
  const SparseColumns added = InModelRows(table.data, rows);
  SparseColumns added_times = InModelRows(table.times, rows);
  added_times.starts.resize(added.starts.size());
  const RecordNotes added_notes = InModelRows(table.notes, rows);
  std::map<uint32_t, NewColumns> by_owner;
  for (size_t i = 0; i < columns.size(); ++i) {
    if (added.Column(i).size() == 0) continue;
    NewColumns& own = by_owner[OwnerOf(columns[i])];
    own.ids.push_back(table.column_ids[i]);
    own.numbers.push_back(columns[i]);
    const ColumnEntries held = view().EntriesOf(columns[i]);
    AppendMerged(held.data, held.range(), added, added.Column(i), table.field_order.adds_up,
                 own.data);
    AppendTimes(view().TimesOf(columns[i]), {added_times, i}, own.times);
    AppendNotes(view().NotesOf({&columns[i], 1}), {added, i}, added_notes, own.notes);
  }
  for (auto& [owner, own] : by_owner) {
    own.name_cell = [&, &ids = own.ids](uint32_t j, uint32_t k) {
      return NameCell(table.field_order, trained().row_ids[j], ids[k]);
    };
    ASSIGN_OR_RETURN(scorer_, scorer_->FoldIn(own));
  }
  return OkStatus();
}

Status Predictor::AddColumns(Table table, const std::vector<uint32_t>& rows) {
  const auto name_cell = [&](uint32_t j, uint32_t k) {
    return NameCell(table, std::ranges::lower_bound(rows, j) - rows.begin(), k);
  };
  std::shared_ptr<const Codebook> draft;
  if (const Codebook& codebook = trained().field_order.codebook;
      codebook.drafted && codebook.side == Side::kColumns) {
    draft = std::make_shared<Codebook>(DraftCodebook(table, Side::kColumns));
    DropMissingCodes(*draft, table);
  }
  const Ids& ids = table.column_ids;
  auto number = static_cast<uint32_t>(view().columns());
  ASSIGN_OR_RETURN(scorer_, scorer_->FoldIn({ids, std::vector(ids.size(), kUnknownId),
                                             InModelRows(table.data, rows), name_cell,
                                             InModelRows(table.times, rows), draft,
                                             InModelRows(table.notes, rows)}));
  for (const std::string& id : ids) added_columns_[id] = number++;
  added_owners_.insert(added_owners_.end(), ids.size(), folders().size() + added_sheets_.size());
  added_sheets_.push_back(std::make_shared<Sheet>(RespeltSheet(
      std::move(table.sheet), table.field_order, table.row_ids, IdsAt(rows, trained().row_ids))));
  return OkStatus();
}

}  // namespace fedmc::node
