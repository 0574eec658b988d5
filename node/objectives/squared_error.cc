// The squared error of a column's entries, with the ridge and the uncertainty of SharedModel.
#include <algorithm>
#include <cmath>
#include <utility>

#include "node/kernel/simd_targets.h"
#include "node/objectives/column_objective.h"

// Highway includes this file again for each target, and picks one at run time.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "node/objectives/squared_error.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "node/kernel/row_ops-inl.h"
#include "node/kernel/small_system-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::HWY_NAMESPACE {

// Works through one column at a time, while its rows of U are in cache.
class ColumnWorker {
 public:
  ColumnWorker(const PassInput& input, PassWorkspace& workspace)
      : in_(input),
        model_(*input.model),
        out_(workspace),
        width_(model_.width()),
        stride_(input.stride),
        vectors_(VectorsFor(width_)),
        next_scratch_(workspace.scratch),
        system_{width_, stride_, Take(stride_ * stride_), Take(stride_), Take(stride_)},
        covariance_(Take(stride_ * stride_)),
        ridge_(Take(stride_)),
        b_(Take(stride_)),
        direction_(Take(stride_)),
        descent_(Take(stride_)),
        projection_(Take(input.rows_stride)),
        numbers_(next_scratch_) {}

  void Process(size_t column) {
    const EntryRange solve = in_.data->Column(column, in_.split.solve);
    const EntryRange score = in_.data->Column(column, in_.split.score);
    const EntryRange test = in_.data->Column(column, in_.split.test);
    Gather entries = Targets(solve);
    std::fill_n(b_, stride_, 0.0);
    if (in_.factors.given != nullptr) {
      std::copy_n(in_.factors.given->row(column).data(), width_, b_);
    } else if (solve.size() > 0 && width_ > 0) {
      Solve(entries);
    }
    if (in_.factors.solved != nullptr)
      std::copy_n(b_, width_, in_.factors.solved->row(column).data());
    if (in_.rows_stride == 0) return;

    if (score != solve) entries = Targets(score);
    out_.scalars.entries += static_cast<double>(score.size());
    out_.scalars.columns += solve.size() > 0 ? 1 : 0;
    if (in_.probe != nullptr) {
      AddPowerProduct(entries);
    } else {
      AddGradient(entries, column);
      if (solve.size() > 0) AddMomentsAndUncertainty(entries);
    }
    if (test.size() > 0) {
      out_.scalars.test_squared_error += ToResiduals(Targets(test));
      out_.scalars.test_entries += static_cast<double>(test.size());
    }
  }

 private:
  double* Take(size_t count) { return std::exchange(next_scratch_, next_scratch_ + count); }

  // The entries' values, standardised and less their rows' offsets.
  Gather Targets(EntryRange range) const {
    const Gather a{in_.design, stride_, in_.data->rows.data() + range.begin, range.size(),
                   numbers_};
    const double* values = in_.data->values.data() + range.begin;
    const double shift = model_.shift;
    const double per_scale = 1 / model_.scale;
    size_t e = 0;
    // A column's entries are too few for the processor to see the stream in time.
    const size_t ahead = std::min<size_t>({a.count, 512, in_.data->entries() - range.end});
    for (; e + kLanes <= a.count; e += kLanes) {
      __builtin_prefetch(values + e + ahead, 0, 2);
      __builtin_prefetch(a.rows + e + ahead, 0, 2);
      const Vec centred = hn::Sub(hn::LoadU(Tag(), values + e), Splat(shift));
      hn::StoreU(hn::Mul(centred, Splat(per_scale)), Tag(), a.numbers + e);
    }
    for (; e < a.count; ++e) numbers_[e] = (values[e] - shift) * per_scale;
    if (in_.row_offsets != nullptr) {
      for (e = 0; e < a.count; ++e) numbers_[e] -= in_.row_offsets[a.rows[e]];
    }
    return a;
  }

  // Returns the largest diagonal cell.
  double BuildSystem(const Gather& a, double extra_ridge) {
    std::fill_n(system_.matrix, width_ * stride_, 0.0);
    std::fill_n(system_.right, stride_, 0.0);
    AddNormalEquations(a, width_, system_.matrix, system_.right);
    double largest = 0;
    for (size_t c = 0; c < width_; ++c) {
      largest = std::max(largest, system_.Row(c)[c] += ridge_[c] + extra_ridge);
    }
    return largest;
  }

  void Solve(const Gather& a) {
    std::fill(std::copy_n(model_.ridge.data(), width_, ridge_), ridge_ + stride_, 0.0);
    if (in_.variance != nullptr) {
      AcrossRow<SumRows, kHeldVectors>(
          vectors_, Gather{in_.variance, stride_, a.rows, a.count, nullptr}, ridge_);
    }
    const double largest = BuildSystem(a, 0);
    const bool underdetermined =
        a.count < width_ && *std::max_element(ridge_, ridge_ + width_) == 0;
    if (underdetermined || !system_.Factor()) {
      // Only singular systems get a ridge: on all of them it would cap the accuracy.
      constexpr double kVanishingRidge = 1e-10;
      BuildSystem(a, largest > 1e-280 ? kVanishingRidge * largest : 1);
      if (!system_.Factor()) system_.reciprocals[0] = NAN;  // the numbers overflowed
    }
    system_.Solve(b_);
    for (size_t c = 0; c < width_; ++c) out_.scalars.penalty += ridge_[c] * b_[c] * b_[c];
    if (model_.noise > 0) out_.scalars.uncertainty += model_.noise * system_.LogDeterminant();
  }

  // Turns targets into residuals, and returns the sum of their squares.
  double ToResiduals(const Gather& a) const {
    AcrossRow<SubtractFit, kHeldVectors>(vectors_, a, b_);
    return SumOfSquares(a.numbers, a.count);
  }

  void SaveDescent(const Gather& residuals, size_t column) {
    std::fill_n(descent_, stride_, 0.0);
    AcrossRow<SumRows, kHeldVectors>(vectors_, residuals, descent_);
    std::copy_n(descent_, width_, in_.factors.descents->row(column).data());
  }

  void AddPowerProduct(const Gather& a) {
    out_.scalars.squared_error += ToResiduals(a);
    const Gather probe{in_.probe, in_.rows_stride, a.rows, a.count, numbers_};
    std::fill_n(projection_, in_.rows_stride, 0.0);
    AcrossRow<SumRows, kHeldVectors>(in_.rows_stride / kLanes, probe, projection_);
    AcrossRow<Scatter, kHeldVectors>(in_.rows_stride / kLanes, probe, projection_, out_.rows);
  }

  void AddGradient(const Gather& a, size_t column) {
    // A row's offset is multiplied by 1, where its factors are multiplied by b.
    for (size_t c = 0; c < stride_; ++c) direction_[c] = -b_[c];
    if (model_.offsets) direction_[width_ - 1] = -1;
    if (vectors_ <= kHeldVectors && in_.factors.descents == nullptr) {
      WithSize<ScatterResiduals, kHeldVectors>(vectors_, a, b_, direction_, out_.rows);
      out_.scalars.squared_error += SumOfSquares(a.numbers, a.count);
      return;
    }
    out_.scalars.squared_error += ToResiduals(a);
    AcrossRow<Scatter, kHeldVectors>(vectors_, a, direction_, out_.rows);
    if (in_.factors.descents != nullptr) SaveDescent(a, column);
  }

  void AddMomentsAndUncertainty(const Gather& a) {
    const auto count = static_cast<double>(a.count);
    if (in_.second_moments) {
      for (size_t c = 0; c < width_; ++c) {
        AddScaled(b_[c], b_, vectors_, out_.moments + c * stride_);
        AddScaled(count * direction_[c], direction_, vectors_, out_.curvature + c * stride_);
      }
    }
    if (model_.noise == 0) return;
    system_.Invert(model_.noise, covariance_);
    if (in_.second_moments) AddScaled(1, covariance_, width_ * stride_ / kLanes, out_.moments);
    if (model_.offsets) {
      for (size_t c = 0; c < width_; ++c) covariance_[c * stride_ + width_ - 1] = 0;
    }
    if (in_.second_moments)
      AddScaled(count, covariance_, model_.rank() * stride_ / kLanes, out_.curvature);
    AcrossRow<ScatterProduct, kTileVectors>(VectorsFor(model_.rank()), a, width_, covariance_,
                                            out_.rows);
  }

  const PassInput& in_;
  const SharedModel& model_;
  PassWorkspace& out_;
  size_t width_;
  size_t stride_;
  size_t vectors_;
  double* next_scratch_;
  SmallSystem system_;
  double* covariance_;
  double* ridge_;
  double* b_;
  double* direction_;
  double* descent_;
  double* projection_;
  double* numbers_;  // a target, and then a residual, for each entry
};

void PassOnTarget(const PassInput& input, size_t first, size_t last, PassWorkspace& workspace) {
  ColumnWorker worker(input, workspace);
  for (size_t column = first; column < last; ++column) worker.Process(column);
}

}  // namespace fedmc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fedmc {

namespace {

HWY_EXPORT(PassOnTarget);

class SquaredError final : public ColumnObjective {
 public:
  void AddColumns(const PassInput& input, size_t first, size_t last,
                  PassWorkspace& workspace) const override {
    HWY_DYNAMIC_DISPATCH(PassOnTarget)(input, first, last, workspace);
  }
};

}  // namespace

const ColumnObjective& SquaredErrorOfColumns() {
  static const SquaredError objective;
  return objective;
}

}  // namespace fedmc
#endif
