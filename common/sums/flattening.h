// Masked numbers cannot be compressed, and every cell of a sum needs room for the largest. So a
// node divides each cell by its grain, and then mixes the cells by a fixed rotation, after which
// they are all of about one size. Both steps are linear, and the center undoes them on the total.
#pragma once

#include "common/sums/grain.h"

namespace fedmc {

// `grain` must fit `matrix`, which must have Grain::kFewestCells.
void Flatten(const Grain& grain, Matrix& matrix);
void Unflatten(const Grain& grain, Matrix& matrix);

}  // namespace fedmc
