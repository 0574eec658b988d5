#include "node/kernel/model_layout.h"

#include <algorithm>
#include <cmath>

namespace fedmc::node {

void ModelLayout::Lay(const ColumnObjective& objective) {
  const SharedModel& model = objective.model();
  input_ = {};
  input_.model = &model;
  input_.rough = objective.rough();
  input_.stride = PaddedWidth(model.width());
  double* padded = objective.LayDesign(input_.stride, design_);
  input_.design = padded;
  if (model.offsets) {
    row_offsets_.resize(model.u.rows());
    for (size_t j = 0; j < row_offsets_.size(); ++j)
      row_offsets_[j] = std::exchange(padded[j * input_.stride + model.rank()], 1);
    input_.row_offsets = row_offsets_.data();
  }
  objective.Lay(input_, of_objective_);
  LayRows(padded);
  input_.observed_rows = static_cast<double>(model.u.rows());
  if (model.weighted == Side::kColumns && model.variance_rule)
    input_.observed_rows -= static_cast<double>(std::ranges::count(model.variance_rule->counts, 0));
}

void ModelLayout::LayRows(double* padded) {
  const SharedModel& model = *input_.model;
  const std::vector<double>& spreads = model.treatment.row_spreads;
  if (spreads.empty()) {
    input_.shift = model.shift;
    input_.scale = model.scale;
  }
  if (spreads.empty() && model.row_weights.empty()) return;
  row_roots_.assign(model.u.rows(), 1);
  for (size_t j = 0; j < model.row_weights.size(); ++j) {
    const double root = row_roots_[j] = std::sqrt(model.row_weights[j]);
    for (size_t c = 0; c < model.width(); ++c) padded[j * input_.stride + c] *= root;
    if (model.offsets) row_offsets_[j] *= root;
  }
  row_gains_ = row_roots_;
  for (size_t j = 0; j < spreads.size(); ++j) row_gains_[j] *= ReciprocalOrZero(spreads[j]);
  input_.row_gains = row_gains_.data();
  if (!model.row_weights.empty()) input_.row_roots = row_roots_.data();
}

PassInput ModelLayout::InputFor(const SparseColumns& data, const Split& split,
                                std::span<const ColumnTraits> peers,
                                std::vector<ColumnTraits>& traits) const {
  const SharedModel& model = *input_.model;
  PassInput input = input_;
  input.data = &data;
  input.split = split;
  for (size_t k = 0; k < data.columns(); ++k)
    input.longest_column = std::max(input.longest_column, data.Column(k).size());
  traits.clear();
  if (model.treatment.units == Side::kColumns) {
    traits = MeasureUnits(data, split.solve, model.offsets, model.scale, peers);
  } else if (model.weighted == Side::kColumns) {
    traits.assign(data.columns(), {input.shift, input.scale});
  }
  if (!traits.empty()) input.traits = traits.data();
  return input;
}

}  // namespace fedmc::node
