#include "node/query/predictor.h"

#include "common/files/run_folder.h"
#include "common/model/level_rows.h"
#include "common/time/timeline.h"
#include "node/families/families.h"
#include "node/input/lookalike_ids.h"
#include "node/input/persons.h"
#include "node/input/row_times.h"
#include "node/variables/categories.h"

namespace fedmc::node {

StatusOr<Predictor> Predictor::Open(const Path& folder, bool with_entries, bool with_stages) {
  ASSIGN_OR_RETURN(JoinedNodes nodes, JoinNodes(folder, with_entries, with_stages));
  return Predictor(std::move(nodes));
}

Predictor::Predictor(JoinedNodes nodes) : family_(&FamilyOf(nodes.model)) {
  const auto base = std::make_shared<Base>(Base{std::move(nodes)});
  const Model& model = base->nodes.model;
  base->rows = IdIndex(model.row_ids);
  if (const TimeReading reading = model.field_order.time_reading; reading != TimeReading::kPlaces)
    base->times = TimesOf(model.row_ids, reading);
  for (uint32_t k = 0; k < model.column_ids.size(); ++k) {
    if (const uint32_t number = base->columns.Add(model.column_ids[k]);
        number < base->places.size()) {
      base->places[number] = kUnknownId;
    } else {
      base->places.push_back(k);
    }
  }
  const std::vector<uint32_t> levels = VariablesOfLevels(model.row_ids);
  for (uint32_t i = 0; i < model.row_ids.size(); ++i) {
    const uint32_t j = base->nodes.file_order.empty() ? i : base->nodes.file_order[i];
    if (!IsLevelRow(levels, j)) base->shown_rows.push_back(j);
  }
  base_ = base;
  const ModelView given{{base, &model},
                        {base, &base->nodes.entries},
                        {base, &base->nodes.times},
                        {base, &base->nodes.notes}};
  const std::optional<FittedNodes>& fitted = base->nodes.fitted;
  scorer_ = WithStages(family_->OpenScorer(fitted ? ModelView{{base, &fitted->model},
                                                              {base, &fitted->entries},
                                                              {base, &base->nodes.times},
                                                              {base, &base->nodes.notes}}
                                                  : given),
                       base->nodes.stages);
  if (!model.field_order.codebook.variables.empty() && !family_->traits().reads_interactions)
    scorer_ = std::make_shared<TypedScorer>(scorer_, given, base->nodes.codebooks);
  trained_scorer_ = scorer_;
}

Predictor Predictor::AsTrained() const {
  Predictor trained = *this;
  trained.scorer_ = trained_scorer_;
  trained.added_columns_.clear();
  trained.added_owners_.clear();
  trained.added_sheets_.clear();
  trained.later_words_ = nullptr;
  return trained;
}

Predictor Predictor::WithoutHints() const {
  Predictor discreet = *this;
  discreet.gives_hints_ = false;
  return discreet;
}

std::string Predictor::HintAt(std::string_view id, Side side) const {
  if (!gives_hints_) return "";
  return MentionLookalike(id, side == Side::kRows ? trained().row_ids : trained().column_ids);
}

Predictor Predictor::KeptTo(const Codebook& codebook) const {
  JoinedNodes nodes = base_->nodes;
  nodes.model.field_order.codebook = codebook;
  nodes.codebooks.assign(nodes.codebooks.size(), codebook);
  return Predictor(std::move(nodes));
}

Predictor Predictor::Over(std::shared_ptr<const Scorer> fitted) const {
  Predictor other = *this;
  other.scorer_ = typed() != nullptr ? typed()->Over(std::move(fitted)) : std::move(fitted);
  return other;
}

void Predictor::Understand(Table& table) const {
  TakePersons(trained().field_order, table);
  if (table.field_order.codebook.empty()) return;
  Codebook known = codebook();
  MatchWords(table, known);
}

const std::string* Predictor::WordFor(double value, uint32_t row, uint32_t column) const {
  const Variable* variable = typed() != nullptr ? typed()->VariableAt(row, column) : nullptr;
  if (variable == nullptr || !variable->IsCategory()) return nullptr;
  const bool is_later =
      later_words_ != nullptr && (!variable->LevelOf(value) || OwnerOf(column) >= folders().size());
  if (const Variable* later = is_later ? later_words_->Find(variable->name) : nullptr)
    variable = later;
  const std::optional<size_t> level = variable->LevelOf(value);
  return level && !variable->spellings.empty() ? &variable->spellings[*level] : nullptr;
}

Basis Predictor::BasisOf(const QueryRow& row, uint32_t column) const {
  const bool new_row = !row.known() || (trained().IsEmpty(row.row, view().FitOf(column)) &&
                                        !scorer_->Describes(row.row, column));
  const bool new_column = column == kUnknownId || view().IsEmpty(column);
  if (!new_row && !new_column && trained().IsUnmeasured(row.row, view().FitOf(column)))
    return Basis::kUnmeasured;
  return static_cast<Basis>((new_row ? 1 : 0) + (new_column ? 2 : 0));
}

StatusOr<std::vector<QueryRow>> Predictor::FindRowsOrTimes(const Ids& ids,
                                                           TimeReading dates) const {
  if (base_->times.empty()) {
    const std::vector<uint32_t> rows = FindRows(ids);
    return std::vector<QueryRow>(rows.begin(), rows.end());
  }
  const FieldOrder& order = trained().field_order;
  // A query may well be about other times than the rows', so those cannot settle its dates.
  ASSIGN_OR_RETURN(const TimeReading reading,
                   ReadingAgainst(ids, dates, order.dates, order.time_reading, {}));
  std::vector<QueryRow> rows;
  for (const std::string& id : ids) {
    const std::optional<double> time = TimeOf(id, reading);
    const uint32_t row = time ? PlaceOfTime(base_->times, *time) : kUnknownId;
    rows.push_back(time && row == kUnknownId && scorer_->Reaches(*time) ? QueryRow::At(*time)
                                                                        : row);
  }
  return rows;
}

StatusOr<std::vector<uint32_t>> Predictor::FindColumns(const Ids& ids) const {
  std::vector<uint32_t> found = base_->columns.FindAll(ids);
  for (size_t i = 0; i < ids.size(); ++i) {
    if (found[i] == kUnknownId) {
      if (const auto added = added_columns_.find(ids[i]); added != added_columns_.end())
        found[i] = added->second;
      continue;
    }
    found[i] = base_->places[found[i]];
    if (found[i] == kUnknownId) {
      return InputError("several nodes have a column {}; give the folder of one of them, under {}/",
                        Quote(ids[i]), kNodesFolder);
    }
  }
  return found;
}

Ids Predictor::ColumnIds() const {
  Ids ids;
  for (uint32_t k = 0; k < view().columns(); ++k) ids.push_back(view().IdOf(k));
  return ids;
}

uint32_t Predictor::OwnerOf(uint32_t column) const {
  const std::vector<uint32_t>& owners = trained().owners;
  if (column == kUnknownId) return 0;
  return column < owners.size() ? owners[column] : added_owners_[column - owners.size()];
}

std::vector<const Sheet*> Predictor::Sheets() const {
  std::vector<const Sheet*> sheets;
  for (const Sheet& sheet : base_->nodes.sheets) sheets.push_back(&sheet);
  for (const auto& sheet : added_sheets_) sheets.push_back(sheet.get());
  return sheets;
}

}  // namespace fedmc::node
