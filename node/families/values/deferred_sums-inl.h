// Adds long columns' terms to the sums over rows, several columns at a time. One by one, each would
// read U and the sums from memory again. Highway compiles this once for each target.
#if defined(FEDMC_DEFERRED_SUMS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FEDMC_DEFERRED_SUMS_INL_H
#undef FEDMC_DEFERRED_SUMS_INL_H
#else
#define FEDMC_DEFERRED_SUMS_INL_H
#endif

#include <algorithm>
#include <vector>

#include "node/kernel/column_pass.h"
#include "node/kernel/row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

class DeferredSums {
 public:
  DeferredSums(const PassInput& input, double* sums) : in_(input), sums_(sums) {}

  // Whether a column's rows outgrow the caches.
  bool Takes(const Gather& a) const {
    constexpr size_t kCachedCells = size_t{1} << 18U;
    return a.count * in_.rows_stride > kCachedCells;
  }

  // Each entry's row of the sums is to get its number times `direction`.
  void AddOuter(const Gather& a, const double* direction) {
    constexpr size_t kMostColumns = 16;
    // So that no more numbers wait than U has.
    if (columns_.size() == kMostColumns ||
        waiting_ + a.count > in_.model->u.rows() * in_.rows_stride)
      Flush();
    waiting_ += a.count;
    columns_.push_back(
        {a.rows, {a.numbers, a.numbers + a.count}, {direction, direction + in_.rows_stride}});
  }

  // The last column's rows of the sums are also to get their rows of U times `square`.
  void AddProduct(const double* square) {
    columns_.back().square.assign(square, square + in_.model->width() * in_.stride);
  }

  // Columns have their entries all over the rows, so like slices of them have much the same rows.
  void Flush() {
    constexpr size_t kCellsInASlice = size_t{1} << 14U;
    const size_t slices = in_.model->u.rows() * in_.rows_stride / kCellsInASlice + 1;
    for (size_t slice = 0; slice < slices && !columns_.empty(); ++slice) {
      for (Column& column : columns_) {
        const size_t first = column.numbers.size() * slice / slices;
        const size_t count = column.numbers.size() * (slice + 1) / slices - first;
        const Gather a{in_.design, in_.rows_stride, column.rows + first, count,
                       column.numbers.data() + first};
        AcrossRow<Scatter, kHeldVectors>(in_.rows_stride / kLanes, a, column.direction.data(),
                                         sums_);
        if (column.square.empty()) continue;
        AcrossRow<ScatterProduct, kTileVectors>(VectorsFor(in_.model->rank()), a,
                                                in_.model->width(), column.square.data(), sums_);
      }
    }
    columns_.clear();
    waiting_ = 0;
  }

 private:
  struct Column {
    const uint32_t* rows;
    LineVector<double> numbers;
    LineVector<double> direction;
    LineVector<double> square = {};
  };

  const PassInput& in_;
  double* sums_;
  std::vector<Column> columns_;
  size_t waiting_ = 0;
};

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
