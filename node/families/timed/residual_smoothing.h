#pragma once

#include "node/model/model.h"

namespace fedmc::node {

// What each node fits of a timed model for itself: its columns' residuals, smoothed in time.

// `data` is unsplit, screened and transformed.

// Smooths the residuals of U b in the entries of `range`. If `process` is empty, it is fitted
// first.
std::shared_ptr<const SmoothedResiduals> SmoothColumn(const Model& model, ColumnFit column,
                                                      const SparseColumns& data, EntryRange range,
                                                      std::optional<ResidualProcess>& process);

// Gives every column its `smoothed`, and its process if the model lacks those.
void SmoothResiduals(const SparseColumns& data, Model& model);

// Puts what the center sent of U in the withheld rows.
void FillWithheldRows(SharedModel& shared);

}  // namespace fedmc::node
