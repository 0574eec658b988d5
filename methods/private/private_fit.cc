#include "methods/private/private_fit.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/limits.h"
#include "common/base/random.h"
#include "methods/private/noisy_totals.h"
#include "methods/private/readings.h"
#include "methods/private/row_gains.h"
#include "methods/private/rules.h"
#include "methods/values/hyperparameters.h"

namespace fedmc::methods {
namespace {

class PrivateFit {
 public:
  PrivateFit(const JobOptions& job, Federation& federation, Snapshot& state)
      : job_(job),
        federation_(federation),
        census_(state.census),
        estimate_(state.estimate),
        budget_(WholeBudget(job)),
        readings_(census_.rows()) {}

  Status Run() {
    const auto [lowest, highest] = job_.value_range.value();
    census_.shift = (lowest + highest) / 2;
    census_.scale = (highest - lowest) / 2;
    estimate_ = BlankEstimate(census_.rows(), /*offsets=*/true);
    SetRidges();
    RETURN_IF_ERROR(CountRows());
    const size_t rank = ChooseRank();
    const double left = 1 - kPrivateRules.count_share;
    if (rank == 0) return Descend("offsets", left, kPrivateRules.offset_rounds + 1);
    RETURN_IF_ERROR(Descend("offsets", kPrivateRules.offset_share, kPrivateRules.offset_rounds));
    AddFactors(rank);
    return Descend(
        "fit", left - kPrivateRules.offset_share,
        std::min(kPrivateRules.factor_rounds, job_.max_rounds - 1 - kPrivateRules.offset_rounds));
  }

  // Leaves the best estimate that the readings so far allow.
  void Finish() {
    if (rounds_of_width_ == 0) return estimate_.KeepFirstFactors(0);
    const double trust = Denoise(/*last=*/true);
    constexpr double kLeastTrust = 0.25;
    if (trust >= kLeastTrust) return;
    federation_.Warn(
        "drowned",
        fmt::format(
            "the noise is larger than what most rows have to tell: a typical row "
            "rests at most {:.0f}% on its own entries. The model will be little better than each "
            "column's own mean; it needs more columns or a larger --epsilon. Check too "
            "that --value-range fits the values closely",
            100 * trust));
  }

 private:
  StatusOr<NoisyTotal> Buy(Request request, std::string_view phase, double share) {
    return Spend(share, std::move(request), {phase, estimate_.Lambda()}, job_, federation_);
  }

  // Statistic `i` over the first, drawn towards `guess` as far as the noise leaves it in doubt.
  static double Ratio(const NoisyTotal& total, size_t i, double guess) {
    const double known = std::max(total.statistics[0], 1e-9);
    const double doubt = 3 * total.statistics_deviation;
    return guess + (total.statistics[i] - guess * known) * known / (known * known + doubt * doubt);
  }

  Status CountRows() {
    const Request request{NoisyCountAsk{{.statistics_share = kPrivateRules.count_statistics}},
                          census_.BlankModel(0, false)};
    ASSIGN_OR_RETURN(const NoisyTotal total, Buy(request, "count", kPrivateRules.count_share));
    rows_ = DenoiseMasses(total.rows.cells(), total.rows_deviation);
    columns_ = std::sqrt(3.0) * std::max(total.statistics[0], total.statistics_deviation);
    const double rows = static_cast<double>(census_.rows());
    root_count_ = std::clamp(rows_.total / columns_, 1.0, std::sqrt(rows));

    constexpr double kEvenSpread = 1.0 / 3;  // the variance of values that fill the range evenly
    const double mean = std::clamp(Ratio(total, 1, 0), -1.0, 1.0);
    const double least =
        std::min(std::sqrt(3.0) * total.statistics_deviation / columns_, kEvenSpread);
    const double variance = std::clamp(Ratio(total, 2, kEvenSpread) - mean * mean, least, 1.0);
    census_.shift += census_.scale * mean;
    census_.scale *= std::sqrt(variance);
    WithholdByMass(rows_, root_count_, federation_, census_);
    return OkStatus();
  }

  size_t ChooseRank() const {
    const double afforded = std::sqrt(budget_) * rows_.typical / kPrivateRules.mass_for_a_factor;
    const double rank = job_.rank.value_or(
        std::min<double>({afforded + 0.5, columns_, static_cast<double>(kPrivateRules.highest_rank),
                          static_cast<double>(job_.max_rank)}));
    return std::min(
        {static_cast<size_t>(rank), census_.SharedRows(), kMaxFactorCells / census_.rows()});
  }

  // The first two start from what is known already: some columns like the popular rows, and some
  // the good ones.
  void AddFactors(size_t rank) {
    Matrix factors = Random(job_.seed).NormalMatrix(census_.rows(), rank);
    const double size = std::sqrt(kPrivateRules.working_variance * noise_);
    for (size_t j = 0; j < factors.rows(); ++j) {
      for (double& cell : factors.row(j))
        cell *= size * std::sqrt(std::min(rows_.masses[j] / rows_.typical, 1.0));
      factors(j, 0) = size * rows_.popularity[j] + factors(j, 0) / 4;
      if (rank > 1)
        factors(j, 1) =
            size * estimate_.u(j, 0) / std::sqrt(kPrivateRules.offset_variance * noise_) +
            factors(j, 1) / 4;
    }
    estimate_.AddFactors(factors, std::vector(rank, noise_), {});
    readings_.AddFactors(rank);
    rounds_of_width_ = 0;
  }

  // Each coefficient of b has a variance of 1.
  void SetRidges() {
    estimate_.ridges.assign(estimate_.rank(), noise_);
    estimate_.row_offset_ridge = 1 / kPrivateRules.offset_variance;
    estimate_.column_offset_ridge = kPrivateRules.column_offset_ridge;
  }

  // The later rounds get more of `share`, as the earlier ones only have to find the way.
  Status Descend(std::string_view phase, double share, int rounds) {
    const Matrix gains = PlanRowGains(rows_, estimate_.rank(), share * budget_);
    const auto width = static_cast<double>(estimate_.u.columns());
    for (int round = 1; round <= rounds; ++round) {
      if (rounds_of_width_ > 0) Balance();
      NoisyGradientAsk ask{.gains = gains};
      ask.terms.statistics_share = kPrivateRules.gradient_statistics;
      ask.terms.deviation = std::sqrt(noise_);
      ask.terms.factor_gain = 1 / std::sqrt(mean_square_);
      // A typical column then leaves room for one with twice its entries.
      ask.terms.statistics_gain = 1 / (root_count_ * std::sqrt(2 * (kFirstCurvature + width)));
      ASSIGN_OR_RETURN(const NoisyTotal total,
                       Buy({ask, estimate_.ModelWith(estimate_.u, census_, {})}, phase,
                           share * 2 * round / (rounds * (rounds + 1))));
      Learn(ask, total);
      Denoise(/*last=*/false);
    }
    return OkStatus();
  }

  // A Newton step, with a diagonal curvature that the rows share, reads each cell anew.
  void Learn(const NoisyGradientAsk& ask, const NoisyTotal& total) {
    const size_t rank = estimate_.rank();
    const double of_offsets = std::clamp(Ratio(total, kFirstCurvature + rank, 1), 0.25, 4.0);
    squares_.assign(rank + 1, 1);
    for (size_t c = 0; c <= rank; ++c) {
      const bool factor = c < rank;
      const double gain = factor ? ask.terms.factor_gain : 1;
      const double curvature = std::max(Ratio(total, kFirstCurvature + c, 1), of_offsets / 4);
      if (factor) squares_[c] = curvature / of_offsets / (gain * gain);
      const double memory = factor            ? kPrivateRules.factor_memory
                            : gradients_ == 1 ? kPrivateRules.first_offset_memory
                                              : kPrivateRules.offset_memory;
      for (size_t j = 0; j < census_.rows(); ++j) {
        const double unit = ask.terms.deviation * gain /
                            (ask.gains(j, factor ? 0 : 1) * rows_.masses[j] * curvature);
        readings_.Add(j, c, estimate_.u(j, c) + kPrivateRules.step * unit * total.rows(j, c),
                      std::pow(kPrivateRules.step * unit * total.rows_deviation, 2), memory);
      }
    }
    if (rank > 0) {
      const double sum = std::accumulate(squares_.begin(), squares_.end() - 1, 0.0);
      mean_square_ = std::clamp(sum / static_cast<double>(rank), 0.01, 100.0);
    }
    noise_ = std::clamp(noise_ * std::clamp(Ratio(total, 1, 1), 0.1, 2.0), 1e-6, 2.0);
    SetRidges();
    ++gradients_;
    ++rounds_of_width_;
  }

  // Sets U from the readings. Returns the share of a typical entry's row that is its own, in the
  // coefficient where that is largest.
  double Denoise(bool last) {
    constexpr double kNextToNone = 1e-3;
    const size_t rank = estimate_.rank();
    const std::vector<bool> withheld = census_.withholding.Marks(census_.rows());
    std::vector<double> means(census_.rows());
    std::vector<double> doubts(census_.rows());
    double trust = 0;
    for (size_t c = 0; c <= rank; ++c) {
      for (size_t j = 0; j < means.size(); ++j) {
        const double sampling = noise_ / (rows_.masses[j] * root_count_ * squares_[c]);
        means[j] = readings_.Mean(j, c);
        doubts[j] = withheld[j] ? kUnknown : readings_.Doubt(j, c) + sampling;
      }
      // A factor that has yet to find its direction must not be shrunk away.
      const double least = last || c == rank ? kNextToNone : kPrivateRules.least_working_variance;
      const Shrunk shrunk = Shrink(means, doubts, rows_, std::min(least * noise_, 1.0), 1);
      for (size_t j = 0; j < means.size(); ++j) estimate_.u(j, c) = shrunk.values[j];
      trust = std::max(trust, std::inner_product(rows_.masses.begin(), rows_.masses.end(),
                                                 shrunk.trust.begin(), 0.0));
    }
    census_.withholding.Clear(estimate_.u);
    return trust / rows_.total;
  }

  // Makes the factors orthogonal over the entries, and at least of the working size.
  void Balance() {
    if (estimate_.rank() == 0) return;
    const Matrix factors = estimate_.Factors();
    Matrix weighted = factors;
    ScaleRows(rows_.masses, weighted);
    Eigensystem system = SymmetricEigensystem(InnerProducts(factors, weighted));
    const double mean = std::accumulate(system.values.begin(), system.values.end(), 0.0) /
                        static_cast<double>(estimate_.rank());
    if (!(mean > 0)) return;
    const double working = kPrivateRules.working_variance * noise_ * rows_.total;
    std::vector<double> sizes;
    for (const double value : system.values) {
      const double wanted =
          std::max(value * std::max(working / mean, 1.0), kPrivateRules.weakest_factor * working);
      sizes.push_back(std::sqrt(wanted / std::max(value, 1e-9 * mean)));
    }
    ScaleColumns(sizes, system.vectors);
    TurnFactorsOf(estimate_.u, system.vectors);
    readings_.TurnFactors(system.vectors);
  }

  static constexpr double kUnknown = 1e30;

  const JobOptions& job_;
  Federation& federation_;
  Census& census_;
  Estimate& estimate_;
  double budget_;
  RowMasses rows_;
  double columns_ = 0;
  double root_count_ = 1;  // of a typical column's entries
  double noise_ = 1;       // the variance of the residuals, in standard units
  // For each coefficient its mean square over the entries, and the factors' mean of those.
  std::vector<double> squares_;
  double mean_square_ = 0.3;
  Readings readings_;
  int gradients_ = 0;
  int rounds_of_width_ = 0;  // since factors were added
};

}  // namespace

Status FitPrivately(const JobOptions& job, Federation& federation, Snapshot& state) {
  PrivateFit fit(job, federation, state);
  const Status status = fit.Run();
  if (!status.ok() && !IsOutOfRounds(status)) return status;
  fit.Finish();
  state.stop_reason = status.ok() ? StopReason::kIterations : StopReason::kBudget;
  return OkStatus();
}

}  // namespace fedmc::methods
