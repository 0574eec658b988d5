#pragma once

#include "common/base/eigen_view.h"
#include "common/exchange/request.h"
#include "node/data/record_notes.h"
#include "node/data/sparse_columns.h"
#include "node/model/workspace.h"

namespace fedmc::node {

// What one column would like to add.
struct ColumnPart {
  RowMajor rows;  // for each of its entries
  Eigen::VectorXd statistics;
  double squared_error = 0;
};

// It is given one column's entries, and so cannot look at another's.
using PartMaker = ColumnPart (*)(std::span<const uint32_t> rows, std::span<const double> values,
                                 const Request& request);

// The answer to a noisy request, before its noise. Each column's part depends on the request and on
// that column alone, and is whole units of length at most 1, so the result is the same for any
// `threads`. The scalars are for the node's own log. `data` must be unsplit. The columns of one
// person in `notes` share that length equally.
Sums ClippedSums(const SparseColumns& data, const Request& request, PartMaker part_of, int threads,
                 const RecordNotes& notes = {});
// Of a node's entries as they were read, less the withheld rows.
Sums ClippedSums(const Request& request, PartMaker part_of, Workspace& work);

}  // namespace fedmc::node
