#pragma once

#include "node/families/table/histories.h"
#include "node/model/scorer.h"

namespace fedmc::node {

// Overwrites the mixture's rows of `draw` with values, for the `columns` of one site. `data` is as
// in Scorer::OpenUncertainty. The parameters are those of one resampled member, which the key
// picks.
void SampleRecords(const ModelView& view, const SparseColumns& data,
                   const std::vector<uint32_t>& columns, const DrawKey& key, DrawnTable& draw);

}  // namespace fedmc::node
