// Solves for the b and the noise of one column of a timed model. Highway compiles this once for
// each target.
#if defined(FEDMC_TIMED_SOLVER_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef FEDMC_TIMED_SOLVER_INL_H
#undef FEDMC_TIMED_SOLVER_INL_H
#else
#define FEDMC_TIMED_SOLVER_INL_H
#endif

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "node/kernel/column_pass.h"
#include "node/kernel/normal_equations-inl.h"
#include "node/kernel/small_system-inl.h"
#include "node/time/kalman_smoother.h"

HWY_BEFORE_NAMESPACE();
namespace fedmc::node::HWY_NAMESPACE {

// Some of a column's entries, in order.
struct TimedEntries {
  std::vector<uint32_t> rows;
  std::vector<double> clock;
  std::vector<double> targets;

  Gather In(const double* matrix, size_t stride, std::vector<double>& numbers) const {
    return {matrix, stride, rows.data(), rows.size(), numbers.data()};
  }
};

// KalmanFilter::Whiten for each cell of the gathered rows, from the state `parts` on: two rows, for
// the fast part and the slow one. The whitened rows go to `white`, or their squares to its one row.
template <bool kSquares>
struct WhitenRows {
  template <size_t kVectors>
  struct Part {
    static void Run(size_t left, const Gather a, const FilterStep* steps, double* parts,
                    double* white) {
      Vec fast[kVectors];
      Vec slow[kVectors];
      Vec squares[kVectors];
      FEDMC_UNROLL
      for (size_t v = 0; v < kVectors; ++v) {
        fast[v] = Get(parts + left, v);
        slow[v] = Get(parts + a.stride + left, v);
        squares[v] = kSquares ? Get(white + left, v) : hn::Zero(Tag());
      }
      for (size_t e = 0; e < a.count; ++e) {
        const FilterStep step = steps[e];
        FEDMC_UNROLL
        for (size_t v = 0; v < kVectors; ++v) {
          fast[v] = hn::Mul(fast[v], Splat(step.fades[0]));
          slow[v] = hn::Mul(slow[v], Splat(step.fades[1]));
          const Vec surprise = hn::Sub(hn::Sub(Get(a.Row(e) + left, v), fast[v]), slow[v]);
          fast[v] = hn::MulAdd(Splat(step.gains[0]), surprise, fast[v]);
          slow[v] = hn::MulAdd(Splat(step.gains[1]), surprise, slow[v]);
          const Vec cell = hn::Mul(surprise, Splat(step.weight));
          if constexpr (kSquares) {
            squares[v] = hn::MulAdd(cell, cell, squares[v]);
          } else {
            Put(cell, white + e * a.stride + left, v);
          }
        }
      }
      FEDMC_UNROLL
      for (size_t v = 0; v < kVectors; ++v) {
        Put(fast[v], parts + left, v);
        Put(slow[v], parts + a.stride + left, v);
        if constexpr (kSquares) Put(squares[v], white + left, v);
      }
    }
  };
};

class TimedSolver {
 public:
  TimedSolver(const PassInput& input, Scratch& scratch)
      : in_(input),
        model_(*input.model),
        process_(model_.timing.shape),
        width_(model_.width()),
        stride_(input.stride),
        vectors_(VectorsFor(width_)),
        system_{width_, stride_, scratch.Square(), scratch.Row(), scratch.Row()},
        normal_(scratch.Square()),
        inverse_(scratch.Square()),
        right_(scratch.Row()),
        doubts_(scratch.Row()),
        parts_(scratch.Take(2 * stride_)),
        slice_(scratch.Take(Scratch::kSliceRows * stride_)) {
    std::iota(places_.begin(), places_.end(), 0);
  }

  // There must be an entry. Under a cap, spikes are removed from `entries`.
  void Solve(TimedEntries& entries, double* b) {
    for (int pass = 0;; ++pass) {
      SumNormalEquations(entries);
      SolveWithNoise(b);
      FindResiduals(entries, b);
      if (model_.cap == 0 || pass == kSpikePasses) return;
      const std::vector<size_t> spikes = FindSpikes(filter_, duals_, model_.cap);
      if (spikes.empty()) return;
      EraseAt(spikes, entries.rows);
      EraseAt(spikes, entries.clock);
      EraseAt(spikes, entries.targets);
    }
  }

  const Process& process() const { return process_; }
  const KalmanFilter& filter() const { return filter_; }
  const std::vector<double>& residuals() const { return residuals_; }
  std::vector<double>& duals() { return duals_; }
  // Of the whitened residuals, and of the whitened doubt times b.
  double squares() const { return squares_; }
  // The column's noise: what the process is multiplied by.
  double variance() const { return (squares_ + PriorSquares()) / freedom_; }

  // With squares() over variance(), and the ridge, it makes up the column's loss.
  double LossOfNoise() const {
    return freedom_ * std::log(variance()) + PriorSquares() / variance() +
           filter_.log_determinant();
  }
  // Under another shape, at the noise that suits that best; up to a constant.
  double Deviance(double squares, double log_determinant) const {
    return freedom_ * std::log(squares + PriorSquares()) + log_determinant;
  }

  // Of b. It lasts until the next call.
  const double* Covariance() {
    system_.Invert(variance(), inverse_);
    return inverse_;
  }

 private:
  // The noise is estimated as if the column had this many more entries, with the model's.
  static constexpr double kPriorEntries = 1;

  double PriorSquares() const { return kPriorEntries * model_.noise; }

  // A slice of whitened rows stays in the first-level cache until it is summed.
  void SumNormalEquations(TimedEntries& entries) {
    const auto count = static_cast<double>(entries.rows.size());
    freedom_ = count - std::min(static_cast<double>(width_), count / 2) + kPriorEntries;
    filter_.Set(process_, entries.clock);
    duals_ = entries.targets;
    filter_.Whiten(duals_);
    energy_ = SumOfSquares(duals_.data(), duals_.size());
    std::fill_n(normal_, width_ * stride_, 0.0);
    std::fill_n(right_, stride_, 0.0);
    std::fill_n(parts_, 2 * stride_, 0.0);
    const Gather all = entries.In(in_.design, stride_, duals_);
    for (size_t first = 0; first < all.count && width_ > 0; first += places_.size()) {
      const Gather a = all.Slice(first, places_.size());
      AcrossRow<WhitenRows<false>::Part, kTileVectors + 1>(vectors_, a, &filter_.steps()[first],
                                                           parts_, slice_);
      AddNormalEquations({slice_, stride_, places_.data(), a.count, a.numbers}, width_, normal_,
                         right_);
    }
    std::fill_n(doubts_, stride_, 0.0);
    if (in_.doubt == nullptr) return;
    std::fill_n(parts_, 2 * stride_, 0.0);
    AcrossRow<WhitenRows<true>::Part, kTileVectors + 1>(
        vectors_, entries.In(in_.doubt, stride_, duals_), filter_.steps().data(), parts_, doubts_);
  }

  // Turns between b and the noise, against which the ridge is weighed. No turn looks at the
  // entries.
  void SolveWithNoise(double* b) {
    constexpr int kMostTurns = 30;
    constexpr double kSettled = 1e-6;
    constexpr double kVanishingRidge = 1e-11;
    squares_ = 0;
    for (int turn = 0; turn < kMostTurns && width_ > 0; ++turn) {
      const double noise = variance();
      const auto ridge = [&](size_t c) {
        return std::max(noise * model_.ridge[c],
                        kVanishingRidge * normal_[c * stride_ + c] + 1e-100);
      };
      std::copy_n(normal_, width_ * stride_, system_.matrix);
      std::copy_n(right_, stride_, system_.right);
      for (size_t c = 0; c < width_; ++c) system_.Row(c)[c] += doubts_[c] + ridge(c);
      if (!system_.Factor()) system_.reciprocals[0] = NAN;  // the numbers overflowed
      system_.Solve(b);
      squares_ = energy_;
      for (size_t c = 0; c < width_; ++c) squares_ -= b[c] * (right_[c] + ridge(c) * b[c]);
      squares_ = std::max(squares_, 0.0);
      if (std::abs(variance() - noise) < kSettled * noise) return;
    }
  }

  void FindResiduals(const TimedEntries& entries, const double* b) {
    residuals_ = entries.targets;
    AcrossRow<SubtractFitByPairs, kHeldVectors>(vectors_,
                                                entries.In(in_.design, stride_, residuals_), b);
    duals_ = residuals_;
    filter_.Whiten(duals_);
    squares_ = SumOfSquares(duals_.data(), duals_.size());
    for (size_t c = 0; c < width_; ++c) squares_ += doubts_[c] * b[c] * b[c];
    filter_.WhitenTransposed(duals_);
  }

  const PassInput& in_;
  const SharedModel& model_;
  Process process_;
  size_t width_;
  size_t stride_;
  size_t vectors_;
  SmallSystem system_;
  double* normal_;  // the system before the doubt and the ridge
  double* inverse_;
  double* right_;   // its right side
  double* doubts_;  // the squares of each whitened column of the doubt
  double* parts_;
  double* slice_;
  std::array<uint32_t, Scratch::kSliceRows> places_{};
  KalmanFilter filter_;
  std::vector<double> residuals_;
  std::vector<double> duals_;
  double energy_ = 0;  // the squares of the whitened targets
  double squares_ = 0;
  double freedom_ = 0;
};

}  // namespace fedmc::node::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
