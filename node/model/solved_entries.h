#pragma once

#include <map>

#include "node/model/model_view.h"

namespace fedmc::node {

// `data` as the fit of `model` took its values.
SparseColumns TransformedFor(const Model& model, SparseColumns data);

// The transformed entries that each column of a view was solved on.
class SolvedEntries {
 public:
  struct Column {
    const SparseColumns& data;
    EntryRange range;
  };

  // Those of the trained columns are in `parts` of `trained`, which must outlive this.
  SolvedEntries(ModelView view, const SparseColumns& trained, PartRange parts);
  // For a view of the same trained model. It costs only what its folded columns do.
  SolvedEntries With(ModelView view) const { return {std::move(view), *trained_, parts_}; }

  const ModelView& view() const { return view_; }
  Column Of(uint32_t column) const;
  // Of all columns. It may copy them into `room`.
  const SparseColumns& Whole(SparseColumns& room) const;

 private:
  ModelView view_;
  const SparseColumns* trained_;
  PartRange parts_;
  std::map<uint32_t, SparseColumns> folded_;
};

}  // namespace fedmc::node
