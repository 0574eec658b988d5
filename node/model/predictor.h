#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "node/input/id_index.h"
#include "node/model/model.h"

namespace fedmc {

// What a prediction rests on. An id that is unknown, or has no entry, gets the mean plus whichever
// offset is known.
enum class Basis { kModel, kNewRow, kNewColumn, kNewBoth };
inline constexpr std::array<std::string_view, 4> kBasisNames{"model", "new-row", "new-column",
                                                             "new-both"};

// As a transposed file has it.
inline Basis Transposed(Basis basis) {
  return basis == Basis::kNewRow      ? Basis::kNewColumn
         : basis == Basis::kNewColumn ? Basis::kNewRow
                                      : basis;
}

// The models of one or more nodes of a run, as one matrix. Needs no center.
class Predictor {
 public:
  // `folder` is a node's output folder or that of `fedmc run`. Loads the training entries too if
  // `with_entries`.
  static StatusOr<Predictor> Open(const Path& folder, bool with_entries);

  // Adds the new columns of `table`, and solves again for those that the model has, which takes
  // their entries. Entries in rows that it does not know are of no use; returns how many there
  // were.
  StatusOr<uint64_t> FoldIn(Table table);

  // Either may be kUnknownId.
  double Predict(uint32_t row, uint32_t column) const { return model_.Predict(row, column); }
  Basis BasisOf(uint32_t row, uint32_t column) const;

  // If the rows are times: lets FindRows know `ids` by the times that they spell. A timed model
  // gains a row for each new time within its span. `dates` is --dates. No column may be folded in
  // until ForgetTimes.
  Status LearnTimes(const Ids& ids, TimeReading dates);
  // Undoes that.
  void ForgetTimes();

  std::vector<uint32_t> FindRows(const Ids& ids) const;
  // Fails for an id that several nodes use, each for a column of its own.
  StatusOr<std::vector<uint32_t>> FindColumns(const Ids& ids) const;

  // The columns of every node, in the order of the training file.
  const Model& model() const { return model_; }
  // Has a column for each of the model's if opened `with_entries`. For ranking, repeats are added
  // up.
  const SparseColumns& entries() const { return entries_; }
  // The catalogue's rows, as the first node's file had them. Empty if that is in their own order.
  const std::vector<uint32_t>& file_order() const { return file_order_; }
  // The nodes' folders, and for each column its place among them. Those that were folded in have
  // later places.
  const std::vector<Path>& folders() const { return folders_; }
  const std::vector<uint32_t>& owners() const { return owners_; }
  // For each such place, if opened `with_entries`.
  const std::vector<Sheet>& sheets() const { return sheets_; }

 private:
  // `b` gathers the model's B.
  void AddColumn(uint32_t owner, const Model& from, const SparseColumns* data, size_t column,
                 std::vector<double>& b);

  // Its row ids are among `row_ids`, which spell the model's rows.
  void AddSheet(Sheet sheet, const FieldOrder& order, const Ids& row_ids);
  Status AddColumns(Table table);
  // `columns` are the model's for those of `table`.
  Status RenewColumns(const Table& table, const std::vector<uint32_t>& columns);

  bool has_entries_ = false;
  std::vector<Path> folders_;
  std::vector<uint32_t> owners_;
  std::vector<Sheet> sheets_;
  Model model_;
  SparseColumns entries_;
  IdIndex rows_;
  absl::flat_hash_map<std::string, uint32_t> spellings_;  // from LearnTimes
  std::vector<uint32_t> file_order_;
  IdIndex columns_;
  std::vector<uint32_t> places_;  // for each id of `columns_`: its column, or kUnknownId if several
};

// The folder of a node, or of its latest run in a series; or those of the nodes of `fedmc run`.
StatusOr<std::vector<Path>> NodeFolders(const Path& folder);

// Whether each of those has its entries.
StatusOr<bool> HasEntriesFiles(const Path& folder);

struct NodeResult {
  Model model;
  Table table;  // if loaded `with_entries`
};

// A timed model gets its series, for which the entries are read whenever they are there.
StatusOr<NodeResult> LoadNode(const Path& folder, bool with_entries);

}  // namespace fedmc
