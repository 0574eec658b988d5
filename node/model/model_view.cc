#include "node/model/model_view.h"

#include <algorithm>

#include "common/algebra/linear_algebra.h"

namespace fedmc::node {

ModelView::ModelView(std::shared_ptr<const Model> model,
                     std::shared_ptr<const SparseColumns> entries,
                     std::shared_ptr<const SparseColumns> times,
                     std::shared_ptr<const RecordNotes> notes)
    : model_(std::move(model)),
      entries_(std::move(entries)),
      times_(std::move(times)),
      notes_(notes != nullptr ? std::move(notes) : std::make_shared<RecordNotes>()),
      columns_(model_->b.rows()) {}

ModelView ModelView::Of(const Model& model, const SparseColumns& entries,
                        const SparseColumns* times) {
  const std::shared_ptr<void> no_owner;
  return {{no_owner, &model}, {no_owner, &entries}, {no_owner, times}};
}

ModelView ModelView::With(std::vector<FoldedColumn> columns) const {
  ModelView grown = *this;
  grown.whole_ = std::make_shared<Whole>();
  for (FoldedColumn& column : columns) {
    const uint32_t number = column.number != kUnknownId ? column.number : grown.columns_++;
    grown.folded_[number] = std::make_shared<FoldedColumn>(std::move(column));
  }
  return grown;
}

const FoldedColumn* ModelView::Folded(uint32_t column) const {
  const auto found = folded_.find(column);
  return found != folded_.end() ? found->second.get() : nullptr;
}

std::vector<uint32_t> ModelView::FoldedColumns() const {
  std::vector<uint32_t> columns;
  for (const auto& [k, column] : folded_) columns.push_back(k);
  return columns;
}

ColumnFit ModelView::FitOf(uint32_t column) const {
  const FoldedColumn* folded = Folded(column);
  if (folded == nullptr) return model_->FitOf(column);
  return {folded->b.data(), folded->traits ? &*folded->traits : nullptr, folded->residuals.get(),
          column < model_->owners.size() ? model_->owners[column] : 0,
          folded->forecasts.empty() ? nullptr : folded->forecasts.data()};
}

const std::string& ModelView::IdOf(uint32_t column) const {
  const FoldedColumn* folded = Folded(column);
  return folded != nullptr ? folded->id : model_->column_ids[column];
}

bool ModelView::IsEmpty(uint32_t column) const {
  const FoldedColumn* folded = Folded(column);
  return folded != nullptr ? folded->empty
                           : std::ranges::binary_search(model_->empty_columns, column);
}

ColumnEntries ModelView::EntriesOf(uint32_t column) const {
  const FoldedColumn* folded = Folded(column);
  return folded != nullptr ? ColumnEntries{folded->entries, 0} : ColumnEntries{*entries_, column};
}

ColumnEntries ModelView::TimesOf(uint32_t column) const {
  static const SparseColumns kNoTimes{{0, 0}, {}, {}, {}};
  const FoldedColumn* folded = Folded(column);
  const SparseColumns* times = folded != nullptr ? &folded->times : times_.get();
  if (times == nullptr || times->columns() == 0) return {kNoTimes, 0};
  return {*times, folded != nullptr ? 0 : column};
}

std::pair<const RecordNotes&, size_t> ModelView::NotesWith(uint32_t column) const {
  const FoldedColumn* folded = Folded(column);
  return {folded != nullptr ? folded->notes : *notes_, folded != nullptr ? 0 : column};
}

Censoring ModelView::CensoringOf(uint32_t row, uint32_t column) const {
  const auto [notes, place] = NotesWith(column);
  return notes.CensoringOf(row, place);
}

std::string_view ModelView::PersonOf(uint32_t column) const {
  const auto [notes, place] = NotesWith(column);
  return notes.PersonOf(place);
}

RecordNotes ModelView::NotesOf(std::span<const uint32_t> columns) const {
  RecordNotes taken;
  for (const uint32_t column : columns) {
    const auto [notes, place] = NotesWith(column);
    taken.Append(notes, place);
  }
  return taken;
}

const ResidualProcess& ModelView::ProcessOf(uint32_t column) const {
  const FoldedColumn* folded = Folded(column);
  return folded != nullptr ? folded->process : model_->processes[column];
}

std::vector<ColumnTraits> ModelView::AllTraits() const {
  std::vector<ColumnTraits> traits;
  for (uint32_t k = 0; k < columns_; ++k) {
    if (const ColumnTraits* own = FitOf(k).traits) traits.push_back(*own);
  }
  return traits;
}

const ModelView::Whole& ModelView::Merged() const {
  std::call_once(whole_->made, [this] { Merge(*whole_); });
  return *whole_;
}

void ModelView::Merge(Whole& whole) const {
  Model& model = whole.model = *model_;
  const size_t width = model.shared.width();
  model.b = Resized(model.b, columns_, width);
  model.column_ids.resize(columns_);
  model.traits = AllTraits();
  if (!model.shared.mixture.empty())
    model.forecasts = Resized(model.forecasts, columns_, 2 * model.row_ids.size());
  for (const auto& [k, column] : folded_) {
    model.column_ids[k] = column->id;
    std::ranges::copy(column->b, model.b.row(k).begin());
    if (!column->forecasts.empty())
      std::ranges::copy(column->forecasts, model.forecasts.row(k).begin());
    if (column->residuals == nullptr) continue;
    model.processes.resize(columns_);
    model.smoothed.resize(columns_);
    model.processes[k] = column->process;
    model.smoothed[k] = column->residuals;
  }
  model.empty_columns.clear();
  for (uint32_t k = 0; k < columns_; ++k) {
    if (IsEmpty(k)) model.empty_columns.push_back(k);
    const ColumnEntries entries = EntriesOf(k);
    whole.entries.Append(entries.data, entries.range());
  }
}

}  // namespace fedmc::node
