#pragma once

#include "node/model/workspace.h"

namespace fedmc::node {

// The answers to a CountAsk, and to a CensusAsk of values.
Sums AnswerCount(const Request& request, Workspace& work, bool of_values);
Sums AnswerCensus(const Request& request, Workspace& work);

// Zeros, but for the numbers of entries and of columns.
Sums CountEntries(const SparseColumns& data, const Request& request);

}  // namespace fedmc::node
