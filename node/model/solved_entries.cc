#include "node/model/solved_entries.h"

namespace fedmc::node {

SparseColumns TransformedFor(const Model& model, SparseColumns data) {
  KeepWithinRange(model, data);
  for (double& value : data.values) value = model.shared.treatment.Transform(value);
  return data;
}

SolvedEntries::SolvedEntries(ModelView view, const SparseColumns& trained, PartRange parts)
    : view_(std::move(view)), trained_(&trained), parts_(parts) {
  for (const uint32_t k : view_.FoldedColumns())
    folded_[k] = TransformedFor(view_.trained(), view_.EntriesOf(k).data);
}

SolvedEntries::Column SolvedEntries::Of(uint32_t column) const {
  const auto folded = folded_.find(column);
  if (folded != folded_.end()) return {folded->second, folded->second.Column(0)};
  return {*trained_, trained_->Column(column, parts_)};
}

const SparseColumns& SolvedEntries::Whole(SparseColumns& room) const {
  if (folded_.empty()) return *trained_;
  for (uint32_t k = 0; k < view_.columns(); ++k) room.Append(Of(k).data, Of(k).range);
  return room;
}

}  // namespace fedmc::node
