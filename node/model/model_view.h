#pragma once

#include <mutex>

#include "node/input/id_index.h"
#include "node/model/column_fit.h"
#include "node/model/model.h"

namespace fedmc::node {

// A column that was solved for after the run.
struct FoldedColumn {
  uint32_t number = kUnknownId;  // of the one whose place it takes, if any
  std::string id;
  SparseColumns entries;  // as they were given, in one column
  std::vector<double> b;
  std::optional<ColumnTraits> traits = std::nullopt;
  bool empty = false;  // as in Model::empty_columns
  ResidualProcess process = {};
  std::shared_ptr<const SmoothedResiduals> residuals = nullptr;
  SparseColumns times = {};  // as in Table
  RecordNotes notes = {};
  std::vector<double> forecasts = {};  // as in Model
};

// Some columns of entries, and which of them is meant.
struct ColumnEntries {
  const SparseColumns& data;
  size_t column;

  EntryRange range() const { return data.Column(column); }
  std::span<const uint32_t> rows() const {
    return {data.rows.data() + range().begin, range().size()};
  }
  std::span<const double> values() const {
    return {data.values.data() + range().begin, range().size()};
  }
  std::optional<double> ValueAt(uint32_t row) const {
    const std::optional<uint64_t> found = data.Find(row, column);
    return found ? std::optional(data.values[*found]) : std::nullopt;
  }
};

// A trained model and its entries, which views share, under the columns that have been folded in
// since. It never changes, so it is thread-safe.
class ModelView {
 public:
  // `entries` is unsplit, and has a column for each of the model's. `times` and `notes` are as in
  // Table, or null.
  ModelView(std::shared_ptr<const Model> model, std::shared_ptr<const SparseColumns> entries,
            std::shared_ptr<const SparseColumns> times = nullptr,
            std::shared_ptr<const RecordNotes> notes = nullptr);
  // The arguments must outlive the result.
  static ModelView Of(const Model& model, const SparseColumns& entries,
                      const SparseColumns* times = nullptr);

  // Costs nothing that grows with the trained model. New columns come last, in their order.
  ModelView With(std::vector<FoldedColumn> columns) const;

  // For all that is not of a column.
  const Model& trained() const { return *model_; }

  size_t columns() const { return columns_; }
  // `column` may be kUnknownId.
  ColumnFit FitOf(uint32_t column) const;
  const std::string& IdOf(uint32_t column) const;
  bool IsEmpty(uint32_t column) const;
  ColumnEntries EntriesOf(uint32_t column) const;
  // As in Table. It is empty if they are not known.
  ColumnEntries TimesOf(uint32_t column) const;
  Censoring CensoringOf(uint32_t row, uint32_t column) const;
  std::string_view PersonOf(uint32_t column) const;
  RecordNotes NotesOf(std::span<const uint32_t> columns) const;
  // Ascending: those that have been solved for since the run.
  std::vector<uint32_t> FoldedColumns() const;
  // A view of the same trained model, under no column that was folded in.
  ModelView AsTrained() const { return {model_, entries_, times_, notes_}; }
  const ResidualProcess& ProcessOf(uint32_t column) const;
  std::vector<ColumnTraits> AllTraits() const;

  // With every column in its place, for what reads them all anyway. After a fold-in, the first call
  // makes a copy.
  const Model& WholeModel() const { return folded_.empty() ? *model_ : Merged().model; }
  const SparseColumns& WholeEntries() const {
    return folded_.empty() ? *entries_ : Merged().entries;
  }

 private:
  struct Whole {
    std::once_flag made;
    Model model;
    SparseColumns entries;
  };

  const FoldedColumn* Folded(uint32_t column) const;
  // The notes that have `column`, and its place there.
  std::pair<const RecordNotes&, size_t> NotesWith(uint32_t column) const;
  const Whole& Merged() const;
  void Merge(Whole& whole) const;

  std::shared_ptr<const Model> model_;
  std::shared_ptr<const SparseColumns> entries_;
  std::shared_ptr<const SparseColumns> times_;
  std::shared_ptr<const RecordNotes> notes_;
  size_t columns_;
  std::map<uint32_t, std::shared_ptr<const FoldedColumn>> folded_;
  std::shared_ptr<Whole> whole_;
};

}  // namespace fedmc::node
