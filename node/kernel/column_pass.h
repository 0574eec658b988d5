// The boundary between the kernel's driver and an objective's SIMD code. Every matrix here is
// aligned, and its rows are padded with zeros to a stride that PaddedWidth gave.
#pragma once

#include <cmath>
#include <cstddef>
#include <utility>

#include "common/model/shared_model.h"
#include "common/sums/sums.h"
#include "common/time/shape_search.h"
#include "node/data/column_traits.h"
#include "node/data/sparse_columns.h"

namespace fedmc::node {

// What a pass does with B, which has a row of `width` coefficients for each column.
struct ColumnFactors {
  const Matrix* given = nullptr;  // used instead of solving
  Matrix* solved = nullptr;       // receives the solutions
  Matrix* descents = nullptr;     // receives U' e for each column
  // Receives each column's traits, or is emptied if the model gives columns none.
  std::vector<ColumnTraits>* traits = nullptr;
};

// What a pass sums over rows.
enum class RowSum { kGradient, kPowerProduct, kSpreads };

// What all threads read.
struct PassInput {
  const SparseColumns* data = nullptr;
  const SharedModel* model = nullptr;
  RowSum sum = RowSum::kGradient;
  bool plain = true;   // as in Request
  bool rough = false;  // as in ColumnObjective
  Split split;
  // What standardises a column's values, unless each column has traits. A pass adds their noise.
  double shift = 0;
  double scale = 1;
  ColumnTraits* traits = nullptr;
  size_t longest_column = 0;
  double observed_rows = 0;
  ColumnFactors factors;
  size_t stride = 0;
  const double* design = nullptr;       // n x stride: U, then a column of ones if there are offsets
  const double* row_offsets = nullptr;  // n, or null
  const double* variance = nullptr;     // n x stride, or null
  const uint32_t* variance_lines = nullptr;  // if not null, the line of `variance` for each row
  const double* doubt = nullptr;             // of a timed model: n x stride, or null
  const TrialShapes* shapes = nullptr;       // of a ShapesAsk
  const double* probe = nullptr;             // of a power product: n x rows_stride
  size_t rows_stride = 0;                    // 0 to make no sums over rows
  bool second_moments = false;
  // Under row weights: their roots, by which `design` and `row_offsets` are multiplied already.
  const double* row_roots = nullptr;
  // Under row weights or units: each root over its row's spread.
  const double* row_gains = nullptr;
  // Of a ranking model: the sum of a_j over all rows; and the sum of a_j u_j u_j', which is
  // diagonal for the turned U that `design` holds.
  double cell_weight = 0;
  const double* gram = nullptr;

  // A range that runs to the last part needs no search for its end.
  [[gnu::always_inline]] EntryRange EntriesIn(size_t column, PartRange range) const {
    if (range.end == split.parts && range.begin < range.end) range.end = UINT32_MAX;
    return data->Column(column, range);
  }
  double RootOfWeight(uint32_t row) const { return row_roots != nullptr ? row_roots[row] : 1; }
};

// One thread's sums and scratch space.
struct PassWorkspace {
  double* rows = nullptr;        // n x rows_stride
  double* curvature = nullptr;   // width x stride
  double* moments = nullptr;     // width x stride
  double* row_errors = nullptr;  // n under row weights, or null
  double* scratch = nullptr;     // Scratch::Size
  Sums scalars;
  Trials rises{};  // of a ShapesAsk
};

size_t PaddedWidth(size_t width);

// Hands out a thread's scratch space in aligned pieces.
class Scratch {
 public:
  Scratch(const PassInput& input, double* memory) : input_(input), next_(memory) {}

  // Rows that must be whitened or weighted before they are summed are taken so many at a time.
  static constexpr size_t kSliceRows = 64;

  static size_t Size(const PassInput& input) {
    constexpr size_t kSquares = 3;
    constexpr size_t kRows = 16 + 3 * kSliceRows;
    constexpr size_t kColumns = 3;
    return (kSquares * input.stride + kRows) * input.stride + input.rows_stride +
           kColumns * PaddedWidth(input.longest_column);
  }

  double* Take(size_t count) { return std::exchange(next_, next_ + count); }
  double* Square() { return Take(input_.stride * input_.stride); }
  double* Row() { return Take(input_.stride); }
  // A number for each entry of a column.
  double* Column() { return Take(PaddedWidth(input_.longest_column)); }

 private:
  const PassInput& input_;
  double* next_;
};

}  // namespace fedmc::node
