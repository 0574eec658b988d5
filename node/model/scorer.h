#pragma once

#include <cmath>
#include <functional>
#include <span>

#include "common/base/bytes.h"
#include "common/files/checksum.h"
#include "node/model/model_view.h"
#include "node/screening/working_entries.h"

namespace fedmc::node {

// What a query names: a row of the model, a time between its rows, or neither.
struct QueryRow {
  QueryRow(uint32_t row = kUnknownId) : row(row) {}
  static QueryRow At(double time) {
    QueryRow between;
    between.time = time;
    return between;
  }

  bool known() const { return row != kUnknownId || time; }

  uint32_t row;
  std::optional<double> time;  // only one that the scorer reaches
  double when = NAN;           // at which the entry would be made, if the query says
};

// Entries to solve for after a run. The columns are all new, or all of one node.
struct NewColumns {
  Ids ids;
  std::vector<uint32_t> numbers;  // in the model, or kUnknownId
  SparseColumns data;             // all of their entries, under the model's row numbers
  CellNamer name_cell;
  SparseColumns times = {};  // as in Table
  // For columns that are new to a model with a drafted codebook: a draft of their own.
  std::shared_ptr<const Codebook> draft = nullptr;
  RecordNotes notes = {};
};

// One random completion of a model's table, in the units of z.
struct DrawnTable {
  Matrix cells;  // for each column, and then each row
  // The rows whose cells are values. The others' are errors, to be added to the predictions.
  std::vector<bool> of_values = {};
};

// Which draw. Nodes that ask for the same one get the same shared parameters, and noise of their
// own.
struct DrawKey {
  uint64_t seed = 0;
  uint32_t number = 0;

  uint64_t Shared() const { return Hash(BytesOf(number), seed); }
  // For one column of `data`. Its values tell it from another node's column of that id.
  uint64_t Of(const std::string& id, const SparseColumns& data, size_t column) const {
    const auto [begin, end] = data.Column(column);
    return Hash(BytesOf(std::span(data.values).subspan(begin, end - begin)), Hash(id, Shared()));
  }
};

// How far a new value may lie from its prediction, by the model's own account. Thread-safe.
class Uncertainty {
 public:
  virtual ~Uncertainty() = default;

  // A standard deviation, in the units of z. `column` may be kUnknownId.
  virtual double Deviation(const QueryRow& row, uint32_t column) const = 0;
  // To the column's nearest entry, where the rows are in order.
  virtual double StepsToAnEntry(const QueryRow& /*row*/, uint32_t /*column*/) const { return 0; }
  // A cell's errors have the standard deviation that Deviation gives, and go with those of the
  // other cells as the model says. Only the cells with no entry have a meaning.
  virtual DrawnTable Sample(const DrawKey& key) const = 0;
  // Of the same trained model under the columns that are folded into `view`, at the cost of those
  // alone. This must have none folded in, and must outlive the result.
  virtual std::unique_ptr<const Uncertainty> With(const ModelView& view) const = 0;
};

// Scores that order a column's rows better than its predictions do. Thread-safe.
class ListScorer {
 public:
  virtual ~ListScorer() = default;

  // Whether it has any for the columns of the node `owner`. With `repeats`, the lists may have rows
  // that their columns have entries in.
  virtual bool Orders(uint32_t owner, bool repeats) const = 0;
  // Hands `take` the place of each of `columns`, which have one such owner, and a score for each
  // row.
  virtual void Score(std::span<const uint32_t> columns, bool repeats,
                     const std::function<void(size_t, std::span<const double>)>& take) const = 0;
  // `credits` has a line for each of `rows`, with each of the column's entries' share in the row's
  // prediction. They become its parts of the row's score.
  virtual void Credit(uint32_t column, std::span<const uint32_t> rows, bool repeats,
                      Matrix& credits) const = 0;
  // For each row, how many of the node's columns have taken it of late. Empty if that is not known.
  virtual std::vector<double> RecentCounts(uint32_t owner) const = 0;
};

// The product of a row of each, for each cell.
struct FactorPair {
  Matrix rows;
  Matrix columns;
};

// A model's answers. No call changes it, so it is thread-safe, and an answer never depends on the
// other queries. A column may be kUnknownId.
class Scorer {
 public:
  virtual ~Scorer() = default;

  virtual const ModelView& view() const = 0;
  // Whether it can answer for a time that is no row.
  virtual bool Reaches(double time) const = 0;

  // Whether a column's predictions are in the order of u . b plus the row's offset, so that its
  // list can be found by one product of matrices.
  virtual bool FollowsProducts() const = 0;

  // Whether it can score a row that has no entries from what else is known of it.
  virtual bool Describes(uint32_t /*row*/, uint32_t /*column*/) const { return false; }
  // What it adds to the model of its view, in the data's transformed units, for queries without
  // times.
  virtual FactorPair LocalFactors() const { return {}; }

  // Null if its lists are in the order of its predictions. It lasts as long as this.
  virtual const ListScorer* lists() const { return nullptr; }

  // A score, in standard units; and what that is in the data's.
  virtual double PredictZ(const QueryRow& row, uint32_t column) const = 0;
  virtual double ValueOf(double z, const QueryRow& row, uint32_t column) const = 0;
  double Predict(const QueryRow& row, uint32_t column) const {
    return ValueOf(PredictZ(row, column), row, column);
  }

  // A scorer that has these columns too. It warns of values that it sets aside. The first call lays
  // the model out for all later ones, here and on the results; those cost only what the columns do.
  virtual StatusOr<std::shared_ptr<const Scorer>> FoldIn(const NewColumns& columns) const = 0;

  // The model was solved on the entries of `data` in `parts`, which are transformed. They and the
  // scorer must outlive the result. No column may have been folded in.
  virtual StatusOr<std::unique_ptr<const Uncertainty>> OpenUncertainty(const SparseColumns& data,
                                                                       PartRange parts) const = 0;
};

}  // namespace fedmc::node
