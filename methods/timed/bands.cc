#include "methods/timed/bands.h"

#include <algorithm>

#include "common/base/simd_clones.h"
#include "methods/timed/factor_lanes.h"

namespace fedmc::methods {
namespace {

FEDMC_SIMD_CLONES void AddSquare(size_t slot, size_t vectors, const FactorLanes* own,
                                 const FactorLanes* before, const FactorLanes* two_before,
                                 FactorLanes* diagonal, FactorLanes* first, FactorLanes* second) {
  for (size_t v = 0, at = slot * vectors; v < vectors; ++v, ++at) {
    diagonal[at] += own[v] * own[v];
    if (slot < 1) continue;
    diagonal[at - vectors] += before[v] * before[v];
    first[at] += own[v] * before[v];
    if (slot < 2) continue;
    diagonal[at - 2 * vectors] += two_before[v] * two_before[v];
    first[at - vectors] += before[v] * two_before[v];
    second[at] += own[v] * two_before[v];
  }
}

// Here and below, a cell's factor one slot before is `vectors` back.
FEDMC_SIMD_CLONES void FactorBands(size_t count, size_t vectors, FactorLanes* diagonal,
                                   FactorLanes* first, FactorLanes* second) {
  // Keeps a pivot from being lost in the rounding of its cell.
  constexpr double kLeastPivot = 1e-12;
  for (size_t at = 0; at < count; ++at) {
    FactorLanes pivot = diagonal[at];
    if (at >= 2 * vectors) {
      // The band of the slot before is that of L already.
      first[at] -= second[at] * first[at - vectors];
      pivot -= second[at] * second[at] * diagonal[at - 2 * vectors];
      second[at] *= diagonal[at - 2 * vectors];
    }
    if (at >= vectors) {
      pivot -= first[at] * first[at] * diagonal[at - vectors];
      first[at] *= diagonal[at - vectors];
    }
    const FactorLanes least = kLeastPivot * diagonal[at];
    diagonal[at] = 1 / (pivot > least ? pivot : least);
  }
}

FEDMC_SIMD_CLONES void SolveFactored(size_t count, size_t vectors, const FactorLanes* reciprocals,
                                     const FactorLanes* first, const FactorLanes* second,
                                     const FactorLanes* right, FactorLanes* x, FactorLanes* dots) {
  for (size_t at = 0; at < count; ++at) {
    FactorLanes cell = right[at];
    if (at >= 2 * vectors) cell -= second[at] * x[at - 2 * vectors];
    if (at >= vectors) cell -= first[at] * x[at - vectors];
    x[at] = cell;
  }
  for (size_t at = count, v = 0; at-- > 0;) {
    v = (v == 0 ? vectors : v) - 1;
    FactorLanes cell = x[at] * reciprocals[at];
    dots[v] += cell * x[at];
    if (at + 2 * vectors < count) cell -= second[at + 2 * vectors] * x[at + 2 * vectors];
    if (at + vectors < count) cell -= first[at + vectors] * x[at + vectors];
    x[at] = cell;
  }
}

}  // namespace

void Bands::Add(size_t slot, const double* own, const double* before, const double* two_before) {
  AddSquare(slot, diagonal_.columns() / kFactorLanes, LanesAt(own), LanesAt(before),
            LanesAt(two_before), LanesOf(diagonal_), LanesOf(first_), LanesOf(second_));
}

void Bands::Factor() {
  FactorBands(diagonal_.size() / kFactorLanes, diagonal_.columns() / kFactorLanes,
              LanesOf(diagonal_), LanesOf(first_), LanesOf(second_));
}

std::vector<double> Bands::Solve(const Matrix& right, Matrix& solution) const {
  Matrix dots(1, right.columns());
  SolveFactored(right.size() / kFactorLanes, right.columns() / kFactorLanes, LanesOf(diagonal_),
                LanesOf(first_), LanesOf(second_), LanesOf(right), LanesOf(solution),
                LanesOf(dots));
  return dots.CopyCells();
}

// Takahashi's recursion, which needs only the cells of the inverse within the bands.
Matrix Bands::InverseDiagonal() const {
  const size_t slots = diagonal_.rows();
  Matrix inverse = diagonal_;
  std::vector<double> beside(diagonal_.columns());  // the cell for the two slots after this one
  for (size_t j = slots - 1; j-- > 0;) {
    for (size_t c = 0; c < beside.size(); ++c) {
      const double first = first_(j + 1, c);
      const double second = j + 2 < slots ? second_(j + 2, c) : 0;
      const double with_first = -first * inverse(j + 1, c) - second * beside[c];
      const double with_second =
          -first * beside[c] - (j + 2 < slots ? second * inverse(j + 2, c) : 0);
      inverse(j, c) -= first * with_first + second * with_second;
      beside[c] = with_first;
    }
  }
  return inverse;
}

}  // namespace fedmc::methods
