#pragma once

#include "node/families/private/clipped_sums.h"

namespace fedmc::node {

// A PartMaker for a NoisyCountAsk or a NoisyGradientAsk.
ColumnPart PartOfValues(std::span<const uint32_t> rows, std::span<const double> values,
                        const Request& request);

}  // namespace fedmc::node
