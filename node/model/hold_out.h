// The model that a search chose, as it was before it saw the held-out tenth. Only that model can
// show a node how good its predictions are.
#pragma once

#include <optional>

#include "common/files/json_file.h"
#include "node/model/model.h"

namespace fedmc::node {

inline constexpr PartRange kHeldOutPart{0, 1};
inline constexpr PartRange kFittedParts{1, kHoldOutParts};

// Empty if the run of `model` left none in the node's `folder`.
StatusOr<std::optional<Model>> LoadHoldOutModel(const Path& folder, const Model& model);

// The errors of one way of predicting.
class ErrorTally {
 public:
  // `spread` is that of the entry's variable, or 1 if all are in one unit.
  void Add(double error, double spread);

  uint64_t entries() const { return entries_; }
  double Rmse() const;
  // With each error over its spread.
  double Error() const;

 private:
  uint64_t entries_ = 0;
  long double squares_ = 0;  // its range holds the square of any double
  long double relative_squares_ = 0;
};

// What a node could say from its own entries with no model at all.
class OwnMeans {
 public:
  // From the entries in `parts`, which `model` has transformed.
  OwnMeans(const Model& model, const SparseColumns& data, PartRange parts);

  // The standard deviation of the cell's variable if a side has units, and otherwise 1.
  double SpreadAt(uint32_t row, uint32_t column) const;
  double OfRow(uint32_t row) const { return MeanOf(rows_, row); }
  double OfColumn(uint32_t column) const { return MeanOf(columns_, column); }

 private:
  struct Moments {
    double count = 0;
    double mean = 0;
    double squares = 0;  // about the mean, in units of the model's scale
  };

  void Add(double value, Moments& moments) const;
  double MeanOf(const std::vector<Moments>& lines, uint32_t line) const;

  const Model& model_;
  Moments all_;
  std::vector<Moments> rows_;
  std::vector<Moments> columns_;
};

struct HeldOutErrors {
  ErrorTally model;
  ErrorTally means;               // of the rows or of the columns, whichever do better
  ErrorTally interpolation = {};  // if the rows are in order

  void OfferMeans(const ErrorTally& other) {
    if (other.Error() < means.Error()) means = other;
  }
};

// As a node stores them, of `model`.
Json DescribeErrors(const Model& model, const HeldOutErrors& errors);

// `test` has the rows and the columns of `model`, and untransformed values.
HeldOutErrors ScoreEntries(const Model& model, const OwnMeans& means, const SparseColumns& test);

// The errors on `test` of straight lines between the entries of `fitted`, for a model whose rows
// are in order. Both are unsplit, and have untransformed values.
ErrorTally ScoreInterpolation(const Model& model, const OwnMeans& means,
                              const SparseColumns& fitted, const SparseColumns& test);

// The entries of `data` in `parts`, unsplit, with the transform of `model` undone.
SparseColumns RestoredParts(const Model& model, const SparseColumns& data, PartRange parts);

}  // namespace fedmc::node
