#include "methods/private_ranking/noisy_subspace.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"
#include "methods/private/noisy_totals.h"
#include "methods/private_ranking/rules.h"
#include "methods/ranking/ranking_fit.h"

namespace fedmc::methods {
namespace {

const PrivateRankingRules& kPlan = kPrivateRankingRules;

std::vector<double> PowersOf(std::vector<double> numbers, double exponent) {
  for (double& number : numbers) number = std::pow(number, exponent);
  return numbers;
}

// The variance of `readings` beyond their `noise`, as a multiple of each one's `scales`.
double SpreadBeyondNoise(const std::vector<double>& readings, const std::vector<double>& scales,
                         double noise) {
  constexpr int kSteps = 5;
  const double least = 1e-3 * noise / std::ranges::max(scales);
  double spread = least;
  for (int step = 0; step < kSteps; ++step) {
    double excess = 0;
    double information = 0;
    for (size_t j = 0; j < readings.size(); ++j) {
      const double weight = scales[j] / std::pow(spread * scales[j] + noise, 2);
      excess += weight * (readings[j] * readings[j] - noise);
      information += weight * scales[j];
    }
    spread = std::max(excess / information, least);
  }
  return spread;
}

class NoisySubspace {
 public:
  NoisySubspace(const JobOptions& job, Federation& federation, Snapshot& state)
      : job_(job), federation_(federation), census_(state.census), estimate_(state.estimate) {}

  Status Run() {
    RETURN_IF_ERROR(WeighRows());
    if (census_.SharedRows() == 0) return OkStatus();
    Start(ChooseRank());
    const int rounds = std::min(kPlan.power_rounds, job_.max_rounds - 1);
    double shares = 0;
    for (int round = 1; round <= rounds; ++round) shares += std::pow(round, kPlan.growth);
    for (int round = 1; round <= rounds; ++round) {
      RETURN_IF_ERROR(Iterate((1 - kPlan.count_share) * std::pow(round, kPlan.growth) / shares));
      SetEstimate(vectors_, strengths_);
    }
    return OkStatus();
  }

 private:
  StatusOr<NoisyTotal> Product(Matrix probe, double statistics_share, double share,
                               const RoundNote& note) {
    return Spend(share,
                 {NoisyPowerAsk{{.statistics_share = statistics_share}, std::move(probe)},
                  census_.BlankModel(0, false)},
                 note, job_, federation_);
  }

  // Until a product has come, the lists are of the most popular rows.
  Status WeighRows() {
    const size_t rows = census_.rows();
    ASSIGN_OR_RETURN(const NoisyTotal total,
                     Product({rows, 1, std::vector(rows, 1.0)}, kPlan.count_statistics,
                             kPlan.count_share, {"count"}));
    rows_ = DenoiseMasses(total.rows.cells(), total.rows_deviation);
    columns_ = std::max({total.statistics[0], total.statistics_deviation, 1.0});
    const double entries =
        std::clamp(rows_.total / columns_, 1.0, std::sqrt(static_cast<double>(rows)));
    WithholdByMass(rows_, entries, federation_, census_);
    withheld_ = census_.withholding.Marks(rows);
    Matrix popular(rows, 1);
    for (size_t j = 0; j < rows; ++j) {
      const double steps = std::max(std::round(rows_.masses[j] * entries / kWeightStep), 1.0);
      census_.counts[j] = withheld_[j] ? 0 : steps * kWeightStep;
      tempers_.push_back(std::pow(rows_.masses[j] / rows_.typical, -kPlan.tempering));
      popular(j, 0) = rows_.masses[j] * tempers_[j];
    }
    popular_ = std::move(popular);
    if (census_.SharedRows() > 0) SetEstimate(popular_, {1});
    return OkStatus();
  }

  size_t ChooseRank() const {
    const double signal = std::sqrt(WholeBudget(job_)) * rows_.typical;
    const double afforded = std::min(
        {signal / kPlan.mass_for_a_factor, kPlan.factors_for_a_root * std::sqrt(signal), columns_});
    if (afforded < 2 && !job_.rank) {
      federation_.Warn("drowned",
                       "the noise is larger than what most rows have to tell, so the shared lists "
                       "will be little better than the most popular rows; they need more columns "
                       "or a larger --epsilon");
    }
    const int rank = job_.rank.value_or(
        static_cast<int>(std::clamp<double>(std::round(afforded), 1, job_.max_ranking_rank)));
    return std::min(
        {static_cast<size_t>(rank), census_.SharedRows(), kMaxFactorCells / census_.rows()});
  }

  void Start(size_t rank) {
    Matrix start = Random(job_.seed).NormalMatrix(census_.rows(), rank);
    ScaleRows(PowersOf(rows_.masses, 0.5), start);
    ScaleRows(tempers_, start);
    for (size_t j = 0; j < start.rows(); ++j) start(j, 0) = popular_(j, 0);
    census_.withholding.Clear(start);
    vectors_ = Orthonormalise(start);
    strengths_.assign(rank, 1);
  }

  // The probe gives each factor an equal part of a column's length, since the noise is the same in
  // all.
  Status Iterate(double share) {
    Matrix probe = vectors_;
    ScaleRows(tempers_, probe);
    ScaleColumns(PowersOf(strengths_, -0.5), probe);
    ASSIGN_OR_RETURN(NoisyTotal total, Product(std::move(probe), kPlan.power_statistics, share,
                                               {.phase = "fit", .rank = strengths_.size()}));
    Matrix product = std::move(total.rows);
    ScaleColumns(PowersOf(strengths_, 0.5), product);

    // Along these, a weak factor is not mixed with a strong one, and so can be shrunk more.
    Matrix tempered = product;
    ScaleRows(tempers_, tempered);
    Matrix within = InnerProducts(vectors_, tempered);
    AddScaled(1, Transpose(within), within);
    const Matrix turn = SymmetricEigensystem(within).vectors;
    product = Multiply(product, turn);
    for (size_t c = 0; c < product.columns(); ++c) {
      double noise = 0;
      for (size_t from = 0; from < turn.rows(); ++from)
        noise += strengths_[from] * std::pow(turn(from, c) * total.rows_deviation, 2);
      Denoise(c, noise, product);
    }
    ScaleRows(tempers_, product);
    TakeSingularVectors(product);
    return OkStatus();
  }

  // Draws each row's reading towards a multiple of its mass, as far as `noise` leaves it in doubt.
  void Denoise(size_t factor, double noise, Matrix& product) const {
    double products = 0;
    double squares = 0;
    for (size_t j = 0; j < product.rows(); ++j) {
      if (withheld_[j]) continue;
      products += popular_(j, 0) * tempers_[j] * product(j, factor);
      squares += popular_(j, 0) * popular_(j, 0);
    }
    const double slope = products / squares;
    std::vector<double> readings;
    std::vector<double> scales;
    for (size_t j = 0; j < product.rows(); ++j) {
      if (withheld_[j]) continue;
      readings.push_back(product(j, factor) - slope * rows_.masses[j]);
      scales.push_back(std::pow(rows_.masses[j], kPlan.spread_power));
    }
    const double spread = SpreadBeyondNoise(readings, scales, noise);
    for (size_t j = 0, i = 0; j < product.rows(); ++j) {
      if (withheld_[j]) continue;
      const double trust = spread * scales[i] / (spread * scales[i] + noise);
      product(j, factor) =
          slope * rows_.masses[j] + std::pow(trust, kPlan.shrinking) * readings[i++];
    }
  }

  void TakeSingularVectors(const Matrix& product) {
    const Eigensystem system = SymmetricEigensystem(InnerProducts(product, product));
    vectors_ = Orthonormalise(Multiply(product, system.vectors));
    for (size_t c = 0; c < strengths_.size(); ++c)
      strengths_[c] = std::sqrt(std::max(system.values[c] / system.values[0],
                                         kPlan.weakest_factor * kPlan.weakest_factor));
  }

  // U is scaled so that the ridge is 1 over the weight of a column's unobserved cells.
  void SetEstimate(Matrix u, const std::vector<double>& strengths) {
    ScaleRows(PowersOf(rows_.masses, kPlan.restoring), u);
    ScaleColumns(PowersOf(strengths, 0.5), u);
    census_.withholding.Clear(u);
    const double unobserved = job_.unobserved_weight.value_or(kPlan.unobserved);
    const std::vector<double> cells = RankingOf(census_.counts, 0, unobserved).CellWeights();
    Matrix weighted = u;
    ScaleRows(cells, weighted);
    const std::vector<double> curvatures = SymmetricEigensystem(InnerProducts(weighted, u)).values;
    const double ridge =
        kPlan.ridge * std::max(curvatures[curvatures.size() / 2], 1e-6 * curvatures[0]);
    ScaleColumns(std::vector(u.columns(), 1 / std::sqrt(ridge)), u);
    estimate_ = BlankRanking(u.rows(), u.columns(),
                             1 / std::accumulate(cells.begin(), cells.end(), 1.0), unobserved);
    estimate_.u = std::move(u);
  }

  const JobOptions& job_;
  Federation& federation_;
  Census& census_;
  Estimate& estimate_;
  RowMasses rows_;
  double columns_ = 0;
  std::vector<bool> withheld_;
  std::vector<double> tempers_;  // by which each row counts
  // These have the rows so tempered: their masses, and the leading directions with their strengths.
  Matrix popular_;
  Matrix vectors_;
  std::vector<double> strengths_;
};

}  // namespace

Status FindNoisySubspace(const JobOptions& job, Federation& federation, Snapshot& state) {
  state.census.kind = ModelKind::kRanking;
  state.census.treatment = {.ranked = true};
  const Status status = NoisySubspace(job, federation, state).Run();
  if (!status.ok() && !IsOutOfRounds(status)) return status;
  state.stop_reason = status.ok() ? StopReason::kIterations : StopReason::kBudget;
  return OkStatus();
}

}  // namespace fedmc::methods
