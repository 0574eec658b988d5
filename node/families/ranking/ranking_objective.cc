// A column's terms of the loss in common/model/ranking.h. The entries' values are their weights.
#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <numeric>
#include <optional>

#include "common/base/limits.h"
#include "node/families/ranking/ranking_basis.h"
#include "node/families/ranking/ranking_objective.h"
#include "node/kernel/simd_targets.h"

// Highway includes this file again for each target, and picks one at run time.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "node/families/ranking/ranking_objective.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

#include "node/families/ranking/conjugate_gradients-inl.h"
#include "node/kernel/normal_equations-inl.h"
#include "node/kernel/small_system-inl.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

// All the rows of a matrix, as a Gather.
inline Gather EachRowOf(const double* matrix, size_t stride, size_t count, double* numbers) {
  static constexpr auto kInOrder = [] {
    std::array<uint32_t, kMaxRank> rows{};
    std::iota(rows.begin(), rows.end(), 0);
    return rows;
  }();
  return {matrix, stride, kInOrder.data(), count, numbers};
}

// Sums x x' and root * x, where each x is a row times its root, a slice of rows at a time.
class WeightedSquares {
 public:
  WeightedSquares(const PassInput& input, Scratch& scratch, double* square, double* right)
      : width_(input.model->width()),
        stride_(input.stride),
        slice_(scratch.Take(Scratch::kSliceRows * stride_)),
        square_(square),
        right_(right) {}

  void Add(const double* row, double root) {
    double* to = slice_ + count_ * stride_;
    for (size_t v = 0; v < stride_ / kLanes; ++v) Put(hn::Mul(Splat(root), Get(row, v)), to, v);
    roots_[count_] = root;
    if (++count_ == roots_.size()) Flush();
  }

  void Flush() {
    if (count_ == 0) return;
    AddNormalEquations(EachRowOf(slice_, stride_, std::exchange(count_, 0), roots_.data()), width_,
                       square_, right_);
  }

 private:
  size_t width_;
  size_t stride_;
  double* slice_;
  double* square_;
  double* right_;
  std::array<double, Scratch::kSliceRows> roots_{};
  size_t count_ = 0;
};

class RankingWorker {
 public:
  RankingWorker(const PassInput& input, PassWorkspace& workspace)
      : in_(input),
        out_(workspace),
        width_(input.model->width()),
        stride_(input.stride),
        vectors_(VectorsFor(width_)),
        scratch_(input, workspace.scratch),
        system_{width_, stride_, scratch_.Square(), scratch_.Row(), scratch_.Row()},
        turned_(scratch_.Square()),
        b_(scratch_.Row()),
        diagonal_(scratch_.Row()),
        unread_(scratch_.Row()),
        projection_(scratch_.Take(input.rows_stride)),
        numbers_(scratch_.Column()),
        gradients_(input, scratch_),
        normal_(input, scratch_, system_.matrix, system_.right),
        moments_(input, scratch_, workspace.moments, unread_),
        curvature_(input, scratch_, workspace.curvature, unread_) {
    std::fill_n(unread_, stride_, 0.0);
    std::fill_n(diagonal_, stride_, 0.0);
  }

  void Process(size_t column) {
    const EntryRange range = in_.EntriesIn(column, in_.split.solve);
    if (range.size() == 0) return;
    const Gather a{in_.design, stride_, in_.data->rows.data() + range.begin, range.size(),
                   numbers_};
    const double* weights = in_.data->values.data() + range.begin;
    const double weight = std::reduce(weights, weights + a.count);
    out_.scalars.entries += static_cast<double>(a.count);
    out_.scalars.columns += 1;
    if (in_.sum == RowSum::kPowerProduct)
      return AddPowerProduct(a, weights, weight + in_.cell_weight);

    const double ridge = in_.model->ranking.ridge * (weight + in_.cell_weight);
    for (size_t c = 0; c < width_; ++c) diagonal_[c] = in_.gram[c] + ridge;
    std::fill_n(b_, stride_, 0.0);
    const bool solved =
        gradients_.Solve(a, weights, diagonal_, b_) ||
        (a.count < width_ ? SolveByEntries(a, weights) : SolveByFactors(a, weights));
    if (!solved) b_[0] = NAN;  // the numbers overflowed
    if (in_.factors.solved != nullptr)
      std::copy_n(b_, width_, in_.factors.solved->row(column).data());
    if (in_.rows_stride > 0) AddGradient(a, weights, weight);
  }

  void Finish() {
    moments_.Flush();
    curvature_.Flush();
  }

 private:
  bool SolveByFactors(const Gather& a, const double* weights) {
    std::fill_n(system_.matrix, width_ * stride_, 0.0);
    std::fill_n(system_.right, stride_, 0.0);
    for (size_t e = 0; e < a.count; ++e) normal_.Add(a.Row(e), std::sqrt(weights[e]));
    normal_.Flush();
    for (size_t c = 0; c < width_; ++c) system_.Row(c)[c] += diagonal_[c];
    if (!system_.Factor()) return false;
    system_.Solve(b_);
    return true;
  }

  // By Woodbury's identity, b = D^-1 A' y, where (1 / w + A D^-1 A') y = 1: an equation for each
  // entry.
  bool SolveByEntries(const Gather& a, const double* weights) {
    const size_t stride = VectorsFor(a.count) * kLanes;
    const SmallSystem system{a.count, stride, system_.matrix, system_.right, system_.reciprocals};
    for (size_t c = 0; c < width_; ++c) {
      double* row = turned_ + c * stride;
      const double per_root = 1 / std::sqrt(diagonal_[c]);
      Put(hn::Zero(Tag()), row, stride / kLanes - 1);
      for (size_t e = 0; e < a.count; ++e) row[e] = per_root * a.Row(e)[c];
    }
    std::fill_n(system.matrix, a.count * stride, 0.0);
    // b is still zero, and so adds nothing to the right side.
    AddNormalEquations(EachRowOf(turned_, stride, width_, b_), a.count, system.matrix, unread_);
    std::fill_n(system.right, stride, 1.0);
    for (size_t e = 0; e < a.count; ++e) system.Row(e)[e] += 1 / weights[e];
    if (!system.Factor()) return false;
    system.Solve(a.numbers);
    AcrossRow<SumRows, kHeldVectors>(vectors_, a, b_);
    for (size_t c = 0; c < width_; ++c) b_[c] /= diagonal_[c];
    return true;
  }

  // At the solution, all the column's terms together come to its weighted residuals.
  void AddGradient(const Gather& a, const double* weights, double weight) {
    std::fill_n(a.numbers, a.count, 1.0);
    AcrossRow<SubtractFitByPairs, kHeldVectors + 1>(vectors_, a, b_);
    for (size_t e = 0; e < a.count; ++e) a.numbers[e] *= -weights[e];
    out_.scalars.squared_error -= std::reduce(a.numbers, a.numbers + a.count);
    AcrossRow<Scatter, kHeldVectors + 1>(vectors_, a, b_, out_.rows);
    if (!in_.second_moments) return;
    moments_.Add(b_, 1);
    curvature_.Add(b_, std::sqrt(weight));
  }

  void AddPowerProduct(const Gather& a, const double* weights, double mass) {
    const double per_root = 1 / std::sqrt(mass);
    for (size_t e = 0; e < a.count; ++e) numbers_[e] = per_root * weights[e];
    const Gather probe{in_.probe, in_.rows_stride, a.rows, a.count, numbers_};
    std::fill_n(projection_, in_.rows_stride, 0.0);
    AcrossRow<SumRows, kHeldVectors + 1>(in_.rows_stride / kLanes, probe, projection_);
    AcrossRow<Scatter, kHeldVectors + 1>(in_.rows_stride / kLanes, probe, projection_, out_.rows);
  }

  const PassInput& in_;
  PassWorkspace& out_;
  size_t width_;
  size_t stride_;
  size_t vectors_;
  Scratch scratch_;
  SmallSystem system_;
  double* turned_;  // D^-1/2 A'
  double* b_;
  double* diagonal_;  // D: the terms of all cells, and the ridge
  double* unread_;    // takes the right sides that nobody needs
  double* projection_;
  double* numbers_;
  ConjugateGradients gradients_;
  WeightedSquares normal_;
  WeightedSquares moments_;
  WeightedSquares curvature_;
};

void RankingPassOnTarget(const PassInput& input, size_t first, size_t last,
                         PassWorkspace& workspace) {
  RankingWorker worker(input, workspace);
  for (size_t column = first; column < last; ++column) worker.Process(column);
  worker.Finish();
}

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fedmc::node {

namespace {

HWY_EXPORT(RankingPassOnTarget);

class RankingObjective final : public ColumnObjective {
 public:
  RankingObjective(const SharedModel& model, const Ranking& terms)
      : ColumnObjective(model), cell_weights_(terms.CellWeights()) {}

  double* LayDesign(size_t stride, AlignedBuffer& buffer) const override {
    const Matrix& u = model().u;
    double* design = buffer.Reserve(u.rows() * stride);
    for (size_t j = 0; j < u.rows(); ++j)
      std::fill(design + j * stride + u.columns(), design + (j + 1) * stride, 0.0);
    basis().Into(u, stride, design);
    return design;
  }

  void Lay(PassInput& input, AlignedBuffer& /*buffer*/) const override {
    input.cell_weight = basis().cell_weight();
    input.gram = basis().gram().data();
  }

  // Its many factors make more of each entry.
  size_t LeastBlockDensity() const override { return 8; }

  void AddColumns(const PassInput& input, size_t first, size_t last,
                  PassWorkspace& workspace) const override {
    HWY_DYNAMIC_DISPATCH(RankingPassOnTarget)(input, first, last, workspace);
  }

  void RestoreSolutions(Matrix& b) const override { b = basis().OutOf(std::move(b)); }

  // The pass has summed only the lower triangles.
  void RestoreSums(Sums& sums) const override {
    if (!sums.rows.empty()) sums.rows = basis().OutOf(std::move(sums.rows));
    sums.curvature = basis().SquareOutOf(std::move(sums.curvature));
    sums.moments = basis().SquareOutOf(std::move(sums.moments));
  }

 private:
  const RankingBasis& basis() const {
    std::call_once(has_basis_, [this] { basis_.emplace(model().u, cell_weights_, rough()); });
    return basis_.value();
  }

  std::vector<double> cell_weights_;
  mutable std::once_flag has_basis_;
  mutable std::optional<RankingBasis> basis_;
};

}  // namespace

std::unique_ptr<ColumnObjective> RankingObjectiveOf(const SharedModel& model) {
  return RankingObjectiveWith(model, model.ranking);
}

std::unique_ptr<ColumnObjective> RankingObjectiveWith(const SharedModel& model,
                                                      const Ranking& terms) {
  return std::make_unique<RankingObjective>(model, terms);
}

}  // namespace fedmc::node
#endif
