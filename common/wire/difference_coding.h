// Compresses a packed matrix without loss. Successive rounds send nearly the same U, and a method
// rounds most of its rows more coarsely than their lanes, so few bits of a cell are news.
//
// Each column, and then each row, is shifted right past the zeros that end all its cells. A column
// may then have the earlier matrix taken from it, and each of its cells the one above. The result
// is one Zstandard frame: a byte for each column's shift, one for its choice of predictors and one
// for each row's shift; and then the cells in zigzag form, with all their lowest bytes first.
#pragma once

#include <string>
#include <string_view>

#include "common/base/status.h"
#include "common/sums/lanes.h"

namespace fedmc {

// With fewer lanes, the cells are mostly noise.
inline constexpr int kFewestCodedLanes = 3;

// `earlier` is null, or has the same shape. The result is empty if it could not be compressed.
std::string CodeDifferences(const PackedMatrix& matrix, size_t rows, const PackedMatrix* earlier);
// Fills in `matrix.words`. It trusts nothing in `coded`.
Status DecodeDifferences(std::string_view coded, size_t rows, const PackedMatrix* earlier,
                         PackedMatrix& matrix);

}  // namespace fedmc
