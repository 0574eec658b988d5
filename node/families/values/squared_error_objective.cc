// The squared error of a column's entries, with the ridge and the uncertainty of SharedModel.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/sums/spread_sums.h"
#include "node/families/values/squared_error_objective.h"
#include "node/kernel/simd_targets.h"

// Highway includes this file again for each target, and picks one at run time.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "node/families/values/squared_error_objective.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "node/families/values/column_solver-inl.h"
#include "node/families/values/deferred_sums-inl.h"
#include "node/kernel/row_ops-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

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
        scratch_(input, workspace.scratch),
        solver_(input, scratch_),
        b_(scratch_.Row()),
        direction_(scratch_.Row()),
        descent_(scratch_.Row()),
        projection_(scratch_.Take(input.rows_stride)),
        numbers_(scratch_.Column()),
        deferred_(input, workspace.rows) {}

  void Finish() { deferred_.Flush(); }

  void Process(size_t column) {
    const EntryRange solve = in_.EntriesIn(column, in_.split.solve);
    const EntryRange score =
        in_.split.score == in_.split.solve ? solve : in_.EntriesIn(column, in_.split.score);
    const EntryRange test = in_.EntriesIn(column, in_.split.test);
    traits_ = in_.traits != nullptr ? in_.traits[column] : ColumnTraits{in_.shift, in_.scale};
    Gather entries = Targets(solve);
    std::fill_n(b_, stride_, 0.0);
    solver_.Clear();
    if (in_.factors.given != nullptr) {
      std::copy_n(in_.factors.given->row(column).data(), width_, b_);
    } else if (solve.size() > 0) {
      solver_.Solve(entries, b_);
      solver_.AddLoss(b_, out_.scalars);
    }
    if (in_.factors.solved != nullptr)
      std::copy_n(b_, width_, in_.factors.solved->row(column).data());
    if (in_.traits != nullptr) {
      const ColumnNoise& noise = solver_.noise();
      in_.traits[column] = {traits_.level, traits_.spread, noise.weight(), noise.discount(),
                            noise.surcharge()};
    }
    if (in_.rows_stride == 0) return;

    if (score != solve) entries = Targets(score);
    out_.scalars.entries += static_cast<double>(score.size());
    out_.scalars.columns += solve.size() > 0 ? 1 : 0;
    if (in_.sum == RowSum::kPowerProduct) {
      AddPowerProduct(entries);
    } else if (in_.sum == RowSum::kSpreads) {
      AddSpreads(entries, score);
    } else {
      AddGradient(entries, column);
      if (solve.size() > 0) AddMomentsAndUncertainty(entries);
      if (!in_.plain) out_.scalars.plain_squared_error += PlainSquares(entries, solver_.cuts());
      if (out_.row_errors != nullptr) AddRowErrors(entries, score);
    }
    if (test.size() > 0) AddTestErrors(Targets(test));
  }

 private:
  // The entries' values, standardised, less their rows' offsets, and weighted by row.
  Gather Targets(EntryRange range) const {
    Gather a{in_.design, stride_, in_.data->rows.data() + range.begin, range.size(), numbers_};
    const double* values = in_.data->values.data() + range.begin;
    const size_t ahead = std::min<size_t>({a.count, 512, in_.data->entries() - range.end});
    a.upcoming = {values + ahead, a.rows + ahead};
    if (in_.row_gains != nullptr) {
      for (size_t e = 0; e < a.count; ++e) numbers_[e] = TargetByRow(a.rows[e], values[e]);
      return a;
    }
    const double shift = traits_.level;
    const double per_scale = ReciprocalOrZero(traits_.spread);
    size_t e = 0;
    const bool fetched_later = SumsByBlocks(width_, a.count) && in_.factors.given == nullptr;
    for (; e + kLanes <= a.count; e += kLanes) {
      if (!fetched_later) {
        __builtin_prefetch(a.upcoming.values + e, 0, 2);
        __builtin_prefetch(a.upcoming.rows + e, 0, 2);
      }
      const Vec centred = hn::Sub(hn::LoadU(Tag(), values + e), Splat(shift));
      hn::StoreU(hn::Mul(centred, Splat(per_scale)), Tag(), a.numbers + e);
    }
    for (; e < a.count; ++e) numbers_[e] = (values[e] - shift) * per_scale;
    if (in_.row_offsets != nullptr) {
      for (e = 0; e < a.count; ++e) numbers_[e] -= in_.row_offsets[a.rows[e]];
    }
    return a;
  }

  double TargetByRow(uint32_t row, double value) const {
    const std::vector<double>& levels = model_.treatment.row_levels;
    const double z = (value - (levels.empty() ? traits_.level : levels[row])) * in_.row_gains[row] *
                     ReciprocalOrZero(traits_.spread);
    return in_.row_offsets != nullptr ? z - in_.row_offsets[row] : z;
  }

  // Turns targets into residuals, and returns the sum of their squares.
  double ToResiduals(const Gather& a) const {
    AcrossRow<SubtractFit, kHeldVectors>(vectors_, a, b_);
    return SumOfSquares(a.numbers, a.count);
  }

  // The same of the entries in `score`. Under a cap those are the ones that were solved for.
  double ToFittedResiduals(const Gather& a) const {
    if (solver_.residuals() == nullptr) return ToResiduals(a);
    std::copy_n(solver_.residuals(), a.count, a.numbers);
    return SumOfSquares(a.numbers, a.count);
  }

  void SaveDescent(const Gather& residuals, size_t column) {
    std::fill_n(descent_, stride_, 0.0);
    AcrossRow<SumRows, kHeldVectors>(vectors_, residuals, descent_);
    std::copy_n(descent_, width_, in_.factors.descents->row(column).data());
  }

  void AddPowerProduct(const Gather& a) {
    out_.scalars.squared_error += ToFittedResiduals(a);
    const Gather probe{in_.probe, in_.rows_stride, a.rows, a.count, numbers_};
    std::fill_n(projection_, in_.rows_stride, 0.0);
    AcrossRow<SumRows, kHeldVectors>(in_.rows_stride / kLanes, probe, projection_);
    if (deferred_.Takes(a)) return deferred_.AddOuter(a, projection_);
    AcrossRow<Scatter, kHeldVectors>(in_.rows_stride / kLanes, probe, projection_, out_.rows);
  }

  void AddSpreads(const Gather& a, EntryRange range) {
    out_.scalars.squared_error += ToFittedResiduals(a);
    // Measured from the first residual, equal ones have a variance of exactly 0.
    double sum = 0;
    double squares = 0;
    for (size_t e = 0; e < a.count; ++e) {
      double* row = out_.rows + a.rows[e] * in_.rows_stride;
      row[0] += a.numbers[e];
      row[1] += a.numbers[e] * a.numbers[e];
      sum += a.numbers[e] - a.numbers[0];
      squares += (a.numbers[e] - a.numbers[0]) * (a.numbers[e] - a.numbers[0]);
    }
    const auto count = static_cast<double>(a.count);
    if (count < kFewestForSpread) return;
    SpreadSums spread;
    // A far larger column has moved the mean, and these values were lost in taking that off.
    constexpr double kLostInTheMean = 1e-20;
    if (width_ == 0 && in_.row_gains == nullptr && squares <= kLostInTheMean * count) {
      const double logarithm =
          LogVarianceOf({in_.data->values.data() + range.begin, range.size()}, traits_.spread);
      if (std::isfinite(logarithm)) spread.AddByLogarithm(count, logarithm);
    } else if (squares > sum * sum / count) {
      spread.Add(count, (squares - sum * sum / count) / (count - 1));
    }
    out_.scalars.spread_entries += spread.entries;
    out_.scalars.log_spread += spread.logarithms;
    out_.scalars.log_spread_squares += spread.squares;
  }

  void AddGradient(const Gather& a, size_t column) {
    // A row's offset is multiplied by 1, where its factors are multiplied by b.
    const double weight = solver_.noise().weight();
    for (size_t c = 0; c < stride_; ++c) direction_[c] = -weight * b_[c];
    if (model_.offsets) direction_[width_ - 1] = -weight;
    double squares = 0;
    if (deferred_.Takes(a)) {
      squares = ToFittedResiduals(a);
      deferred_.AddOuter(a, direction_);
    } else if (vectors_ <= kHeldVectors && in_.factors.descents == nullptr &&
               solver_.residuals() == nullptr) {
      squares =
          WithSize<ScatterResiduals, kHeldVectors>(vectors_, a, width_, b_, direction_, out_.rows);
    } else {
      squares = ToFittedResiduals(a);
      AcrossRow<Scatter, kHeldVectors>(vectors_, a, direction_, out_.rows);
    }
    out_.scalars.squared_error += weight * solver_.LessCapped(squares);
    if (in_.factors.descents != nullptr) SaveDescent(a, column);
  }

  void AddMomentsAndUncertainty(const Gather& a) {
    const double weight = solver_.noise().weight();
    const double count = static_cast<double>(a.count) * solver_.noise().discount();
    if (in_.second_moments) {
      AcrossRow<AddOuterProduct, kHeldVectors>(vectors_, 1.0, b_, width_, stride_, out_.moments);
      AcrossRow<AddOuterProduct, kHeldVectors>(vectors_, count / weight, direction_, width_,
                                               stride_, out_.curvature);
    }
    if (model_.noise == 0) return;
    double* covariance = solver_.WeightedCovariance();
    if (in_.second_moments)
      AddScaled(1 / weight, covariance, width_ * stride_ / kLanes, out_.moments);
    if (model_.offsets) {
      for (size_t c = 0; c < width_; ++c) covariance[c * stride_ + width_ - 1] = 0;
    }
    if (in_.second_moments)
      AddScaled(count, covariance, model_.rank() * stride_ / kLanes, out_.curvature);
    if (deferred_.Takes(a)) return deferred_.AddProduct(covariance);
    AcrossRow<ScatterProduct, kTileVectors>(VectorsFor(model_.rank()), a, width_, covariance,
                                            out_.rows);
  }

  // As Sums::plain_squared_error. `cuts` may be null.
  double PlainSquares(const Gather& residuals, const double* cuts) const {
    const double unit = traits_.spread / model_.scale;
    if (cuts == nullptr && in_.row_gains == nullptr)
      return unit * unit * SumOfSquares(residuals.numbers, residuals.count);
    double squares = 0;
    for (size_t e = 0; e < residuals.count; ++e) {
      const double gain = in_.row_gains != nullptr ? in_.row_gains[residuals.rows[e]] : 1;
      const double error = (residuals.numbers[e] + (cuts != nullptr ? cuts[e] : 0)) *
                           (unit * ReciprocalOrZero(gain));
      squares += error * error;
    }
    return squares;
  }

  // See SummedColumns.
  void AddRowErrors(const Gather& residuals, EntryRange range) {
    const double* values = in_.data->values.data() + range.begin;
    const double* cuts = solver_.cuts();
    for (size_t e = 0; e < residuals.count; ++e) {
      const uint32_t row = residuals.rows[e];
      out_.row_errors[row] += residuals.numbers[e] * TargetByRow(row, values[e]);
      if (cuts != nullptr && cuts[e] != 0)
        out_.row_errors[row] += solver_.TailOf(row, residuals.numbers[e] + cuts[e]);
    }
  }

  void AddTestErrors(const Gather& a) {
    const double squares = ToResiduals(a);
    out_.scalars.test_entries += static_cast<double>(a.count);
    if (in_.plain) {
      out_.scalars.test_squared_error += squares;
      return;
    }
    out_.scalars.plain_test_squared_error += PlainSquares(a, nullptr);
    for (size_t e = 0; e < a.count; ++e)
      AddTestError(a.numbers[e] / in_.RootOfWeight(a.rows[e]), out_.scalars);
  }

  const PassInput& in_;
  const SharedModel& model_;
  PassWorkspace& out_;
  size_t width_;
  size_t stride_;
  size_t vectors_;
  Scratch scratch_;
  ColumnSolver solver_;
  double* b_;
  double* direction_;
  double* descent_;
  double* projection_;
  double* numbers_;  // a target, and then a residual, for each entry
  DeferredSums deferred_;
  ColumnTraits traits_;
};

void PassOnTarget(const PassInput& input, size_t first, size_t last, PassWorkspace& workspace) {
  ColumnWorker worker(input, workspace);
  for (size_t column = first; column < last; ++column) worker.Process(column);
  worker.Finish();
}

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fedmc::node {

namespace {

HWY_EXPORT(PassOnTarget);

class SquaredErrorObjective final : public ColumnObjective {
 public:
  using ColumnObjective::ColumnObjective;

  void Lay(PassInput& input, AlignedBuffer& buffer) const override {
    const SharedModel& shared = model();
    if (shared.noise == 0) return;
    const size_t lines = LinesByCount();
    double* padded = buffer.Reserve((lines > 0 ? lines : shared.u.rows()) * input.stride);
    input.variance = padded;
    if (lines == 0) return shared.WriteVariances(input.stride, padded);
    const VarianceRule& rule = shared.variance_rule.value();
    SharedModel by_count{
        .u = Matrix(lines, shared.rank()), .ridge = {}, .noise = shared.noise, .variance = {}};
    std::vector<double>& counts =
        by_count.variance_rule
            .emplace(VarianceRule{std::vector<double>(lines), rule.mean_squares, rule.ridges})
            .counts;
    std::iota(counts.begin(), counts.end(), 0);
    by_count.WriteVariances(input.stride, padded);
    lines_of_rows_.assign(rule.counts.begin(), rule.counts.end());
    input.variance_lines = lines_of_rows_.data();
  }

  void AddColumns(const PassInput& input, size_t first, size_t last,
                  PassWorkspace& workspace) const override {
    HWY_DYNAMIC_DISPATCH(PassOnTarget)(input, first, last, workspace);
  }

 private:
  // Where the rows are many and short, a line of variances for each count stays in cache, and one
  // for each row would not. Returns how many lines that takes; or 0.
  size_t LinesByCount() const {
    constexpr size_t kFewestRows = 8192;
    constexpr double kMostLines = 1024;
    if (!model().variance_rule || model().u.rows() < kFewestRows) return 0;
    const std::vector<double>& counts = model().variance_rule->counts;
    const auto is_small = [](double count) {
      return count < kMostLines && count == static_cast<uint32_t>(count);
    };
    return std::ranges::all_of(counts, is_small) ? static_cast<size_t>(std::ranges::max(counts)) + 1
                                                 : 0;
  }

  mutable std::vector<uint32_t> lines_of_rows_;
};

}  // namespace

std::unique_ptr<ColumnObjective> SquaredErrorObjectiveOf(const SharedModel& model) {
  return std::make_unique<SquaredErrorObjective>(model);
}

}  // namespace fedmc::node
#endif
