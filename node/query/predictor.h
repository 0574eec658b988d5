#pragma once

#include <array>
#include <cstdint>
#include <string_view>
#include <vector>

#include "node/input/id_index.h"
#include "node/model/family.h"
#include "node/model/model.h"
#include "node/query/joined_nodes.h"
#include "node/query/memos.h"
#include "node/variables/typed_scorer.h"

namespace fedmc::node {

// What a prediction rests on. An id that is unknown, or has no entry, gets the mean plus whichever
// offset is known; but a row that the local stage has features of counts as known. A variable of a
// table that the column's node never measured rests on the other nodes alone.
enum class Basis { kModel, kNewRow, kNewColumn, kNewBoth, kUnmeasured };
inline constexpr std::array<std::string_view, 5> kBasisNames{"model", "new-row", "new-column",
                                                             "new-both", "unmeasured"};

// As a transposed file has it.
inline Basis Transposed(Basis basis) {
  return basis == Basis::kNewRow      ? Basis::kNewColumn
         : basis == Basis::kNewColumn ? Basis::kNewRow
                                      : basis;
}

// A model as users name its cells: by their ids. It needs no center. No call changes it, so it is
// thread-safe; and its copies share the trained model.
class Predictor {
 public:
  // `folder` is a node's output folder or that of `fedmc run`. Loads the training entries too if
  // `with_entries`. Without its local stages, it is the shared model alone.
  static StatusOr<Predictor> Open(const Path& folder, bool with_entries, bool with_stages = true);
  explicit Predictor(JoinedNodes nodes);

  // With the new columns of `table`, and with those that the model has solved for again, which
  // takes their entries. Entries in rows that it does not know are of no use, and `skipped` counts
  // them. It costs what Scorer::FoldIn does.
  StatusOr<Predictor> FoldedIn(Table table, uint64_t& skipped) const;

  // For a model that was fitted with no codebook: its answers kept to this one, which encodes
  // nothing. No column may have been folded in.
  Predictor KeptTo(const Codebook& codebook) const;

  // The same with other answers for the fitted cells.
  Predictor Over(std::shared_ptr<const Scorer> fitted) const;

  // The same, but its messages name no id that the query lacks. Looking for one that is like an
  // unknown id reads them all, and would show one user another's.
  Predictor WithoutHints() const;
  // As MentionLookalike, among the model's ids of that side.
  std::string HintAt(std::string_view id, Side side) const;

  // What `make` gives for the model as it was trained. All copies of this predictor share it, with
  // or without columns folded in. It is found by its type, and must hold no Predictor.
  template <typename Make>
  const auto& OfTrained(Make make) const {
    return memos_->Get([&] { return make(AsTrained()); });
  }

  // Gives the words of a later file the model's codes, and its lines their persons.
  void Understand(Table& table) const;
  // The model's codebook, with any words that later files have brought.
  const Codebook& codebook() const {
    return later_words_ != nullptr ? *later_words_ : trained().field_order.codebook;
  }
  // What the column's file calls that value of a category; or null if it has numbers there.
  const std::string* WordFor(double value, uint32_t row, uint32_t column) const;
  // The rows of the filled-in table, in its order: not those of levels.
  const std::vector<uint32_t>& ShownRows() const { return base_->shown_rows; }

  const Family& family() const { return *family_; }
  const std::shared_ptr<const Scorer>& scorer() const { return scorer_; }
  // That scorer, if it has a codebook; or else null.
  const TypedScorer* typed() const { return dynamic_cast<const TypedScorer*>(scorer_.get()); }
  // The one under any codebook, whose columns and numbers are those of the fit.
  const Scorer& fitted() const { return typed() != nullptr ? typed()->fitted() : *scorer_; }
  const ModelView& view() const { return scorer_->view(); }
  // For all that is not of a column.
  const Model& trained() const { return base_->nodes.model; }
  bool has_entries() const { return base_->nodes.has_entries; }

  Basis BasisOf(const QueryRow& row, uint32_t column) const;

  // By their spelling alone.
  std::vector<uint32_t> FindRows(const Ids& ids) const { return base_->rows.FindAll(ids); }
  // If the rows are times, by the times that they spell; which need not be rows. `dates` is
  // --dates.
  StatusOr<std::vector<QueryRow>> FindRowsOrTimes(const Ids& ids, TimeReading dates) const;
  // Fails for an id that several nodes use, each for a column of its own.
  StatusOr<std::vector<uint32_t>> FindColumns(const Ids& ids) const;
  Ids ColumnIds() const;

  // As in JoinedNodes.
  const std::vector<Path>& folders() const { return base_->nodes.folders; }
  const Stages& stages() const { return base_->nodes.stages; }
  // A column's place among the folders. Each table that brought new columns has a later place.
  uint32_t OwnerOf(uint32_t column) const;
  // For each such place. The folders' are empty unless the entries were loaded.
  std::vector<const Sheet*> Sheets() const;

 private:
  struct Base {
    JoinedNodes nodes;
    IdIndex rows = {};
    std::vector<double> times = {};  // of the rows, if their ids spell any
    IdIndex columns = {};
    std::vector<uint32_t> shown_rows = {};
    std::vector<uint32_t> places =
        {};  // for each id of `columns`: its column, or kUnknownId if several
  };

  Predictor AsTrained() const;
  // Leaves `table` only the rows that the model has, in its order, and returns their numbers there.
  StatusOr<std::vector<uint32_t>> KeepKnownRows(Table& table, uint64_t& skipped) const;
  // Here `rows` are those numbers, and `columns` are the model's for those of `table`.
  Status RenewColumns(const Table& table, const std::vector<uint32_t>& rows,
                      const std::vector<uint32_t>& columns);
  Status AddColumns(Table table, const std::vector<uint32_t>& rows);

  std::shared_ptr<const Base> base_;
  const Family* family_;
  std::shared_ptr<const Scorer> scorer_;
  std::shared_ptr<const Scorer> trained_scorer_;
  std::shared_ptr<Memos> memos_ = std::make_shared<Memos>();
  bool gives_hints_ = true;
  // Of the columns that were folded in.
  std::map<std::string, uint32_t> added_columns_;
  std::vector<uint32_t> added_owners_;
  std::vector<std::shared_ptr<const Sheet>> added_sheets_;
  // Null unless those brought words.
  std::shared_ptr<const Codebook> later_words_;
};

}  // namespace fedmc::node
