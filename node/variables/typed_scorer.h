#pragma once

#include <map>
#include <memory>
#include <mutex>

#include "node/model/observed_ranges.h"
#include "node/model/scorer.h"
#include "node/variables/level_coding.h"
#include "node/variables/total_path.h"

namespace fedmc::node {

// Answers in each variable's own terms, over a scorer that answers in the numbers that were fitted.
class TypedScorer final : public Scorer {
 public:
  // `view` has the entries as they were given, and the columns of `fitted` but for the sines, which
  // come last there. No column may have been folded into either. `codebooks` has one for each node.
  TypedScorer(std::shared_ptr<const Scorer> fitted, ModelView view,
              std::vector<Codebook> codebooks);

  const Scorer& fitted() const { return *fitted_; }

  const ModelView& view() const override { return view_; }
  bool Reaches(double time) const override { return fitted_->Reaches(time); }
  bool FollowsProducts() const override {
    return shared_->keeps_order && fitted_->FollowsProducts();
  }
  bool Describes(uint32_t row, uint32_t column) const override;
  FactorPair LocalFactors() const override;
  double PredictZ(const QueryRow& row, uint32_t column) const override {
    return fitted_->PredictZ(row, At(column).fitted);
  }
  // An angle's, a total's and a category's rest on more than one z, and are the prediction whatever
  // that is. A level's row has its probability.
  double ValueOf(double z, const QueryRow& row, uint32_t column) const override;
  StatusOr<std::shared_ptr<const Scorer>> FoldIn(const NewColumns& columns) const override;
  // It is of the fitted numbers, and so is `data`.
  StatusOr<std::unique_ptr<const Uncertainty>> OpenUncertainty(const SparseColumns& data,
                                                               PartRange parts) const override {
    return fitted_->OpenUncertainty(data, parts);
  }

  // The same over another scorer of the same fitted cells.
  std::shared_ptr<const TypedScorer> Over(std::shared_ptr<const Scorer> fitted) const;

  // Null for a plain number.
  const Variable* VariableAt(uint32_t row, uint32_t column) const;
  // Empty unless the cell is of a category that has no order.
  std::span<const LevelCoding::Level> LevelsAt(uint32_t row, uint32_t column) const {
    return shared_->levels[view_.FitOf(column).owner].LevelsOf(row);
  }
  // Of those levels. One that the node does not know gets 0.
  std::vector<double> ProbabilitiesAt(uint32_t row, uint32_t column) const;

  // A cell's interval, from those that `of_fitted` gives in the fitted columns. An angle's runs
  // clockwise, so its lowest may be the greater number. A category with no order has none, and gets
  // NaN.
  Bounds IntervalOf(const QueryRow& row, uint32_t column,
                    const std::function<Bounds(uint32_t)>& of_fitted) const;
  // `prediction` less `value`; for an angle, the short way round.
  double ErrorOf(double prediction, double value, const QueryRow& row, uint32_t column) const;

 private:
  struct LazyPath {
    std::once_flag made;
    std::vector<TotalFill> fills;  // by row
  };

  struct Column {
    const Variable* variable = nullptr;  // unless the variables are rows
    uint32_t fitted = kUnknownId;
    uint32_t sine = kUnknownId;
    std::shared_ptr<LazyPath> path = nullptr;  // of a total
  };

  struct Shared {
    std::vector<Codebook> codebooks;
    std::vector<std::vector<const Variable*>> by_row =
        {};  // for each node; empty unless they are rows
    std::vector<Column> columns = {};
    std::vector<LevelCoding> levels = {};  // for each node
    // For an id that no codebook lists and no node has: the scale that most variables have.
    Variable usual = {};
    const Variable* of_unknown = nullptr;
    Column unknown = {};
    std::vector<uint32_t> rows_in_order = {};
    bool keeps_order = true;  // whether all of a column's rows are decoded alike
  };

  static Column ColumnFor(const Variable* variable, uint32_t fitted);
  const Column& At(uint32_t column) const;
  // `value` on the right side of the cell's entry, if that is a limit.
  double WithinLimit(double value, uint32_t row, uint32_t column) const;
  TotalFill FillOfTotal(const QueryRow& row, uint32_t column) const;
  FoldedColumn AsGiven(const NewColumns& columns, uint32_t i, uint32_t fitted) const;

  std::shared_ptr<const Scorer> fitted_;
  ModelView view_;
  std::shared_ptr<const Shared> shared_;
  std::map<uint32_t, Column> folded_;
  std::vector<std::shared_ptr<const Codebook>> drafts_;  // that those point into
  std::shared_ptr<const Shared> first_shared_;           // and that a copy of it points into
};

}  // namespace fedmc::node
