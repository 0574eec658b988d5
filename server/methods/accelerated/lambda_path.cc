#include "server/methods/accelerated/lambda_path.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "server/methods/accelerated/factor_growth.h"
#include "server/methods/accelerated/hyperparameters.h"
#include "server/methods/linear_algebra.h"

namespace fedmc {
namespace {

constexpr double kUsualDrop = 1.5;
constexpr double kSteepestDrop = 30;
constexpr int kStageRounds = 6;
constexpr int kSteepStageRounds = 30;
constexpr int kProbeIterations = 2;
constexpr size_t kFewestProbes = 8;

}  // namespace

bool LambdaPath::steep() const { return drop_ > kUsualDrop; }

bool LambdaPath::HoldsOut() const {
  constexpr double kFewestHeldOut = 30;
  const std::vector<double>& kept = census_.solve_counts();
  return census_.entries() - std::accumulate(kept.begin(), kept.end(), 0.0) >= kFewestHeldOut;
}

Descent::Setting LambdaPath::StageSetting(std::string_view phase) const {
  if (HoldsOut()) return {HoldOut(), census_.solve_counts(), job_.tolerance, phase};
  return {{}, census_.counts(), job_.tolerance, phase};
}

Estimate LambdaPath::Best() const {
  if (!trace_.errors.empty()) return best_;
  if (descent_.rounds() > 0) return descent_.estimate();
  Estimate blank{census_.BlankModel(0, !job_.no_biases), 1, 1, {}};
  blank.model.noise = 1;
  blank.model.variance = Matrix(census_.rows(), 0);
  if (blank.model.offsets) blank.model.ridge[0] = 1;
  return blank;
}

Status LambdaPath::Run(Federation& federation, int reserve) {
  while (stage_ != Stage::kDone) {
    if (stage_ == Stage::kOffsets) {
      RETURN_IF_ERROR(FitOffsets(federation));
    } else if (stage_ == Stage::kProbe) {
      RETURN_IF_ERROR(Probe(federation));
      continue;
    } else {
      RETURN_IF_ERROR(descent_.Run(federation, StageSetting("search"),
                                   steep() ? kSteepStageRounds : kStageRounds));
    }
    Judge();
    if (stage_ != Stage::kDone &&
        federation.rounds_left() < reserve + kProbeIterations + kStageRounds) {
      stage_ = Stage::kDone;
      cut_short_ = true;
    }
  }
  descent_ = {};
  return OkStatus();
}

Status LambdaPath::FitOffsets(Federation& federation) {
  constexpr int kPasses = 3;
  constexpr int kRoundsInPass = 3;
  const Descent::Setting setting = StageSetting("offsets");
  if (descent_.estimate().model.u.rows() == 0) descent_ = Descent(Best());
  while (true) {
    RETURN_IF_ERROR(descent_.Run(federation, setting, kRoundsInPass));
    if (++offset_passes_ == kPasses || job_.no_biases) return OkStatus();
    Estimate next = descent_.estimate();
    EstimateNoiseAndOffsetRidges(setting.counts, next);
    descent_ = Descent(std::move(next));
  }
}

Status LambdaPath::Probe(Federation& federation) {
  const Estimate& now = descent_.estimate();
  const size_t rank = now.model.rank();
  const size_t room = census_.FeasibleRank(job_.highest_rank()) - rank;
  if (room > 0 && !steep()) {
    const uint64_t seed = job_.seed + trace_.errors.size();
    RETURN_IF_ERROR(power_.Run(federation, {now.model,
                                            StageSetting("").split,
                                            std::min(room, std::max(rank, kFewestProbes)),
                                            kProbeIterations + (rank == 0 ? 1 : 0),
                                            seed,
                                            {"probe", now.lambda},
                                            {},
                                            Orthonormalise(now.Factors())}));
  }
  // Before a steep drop, a weak factor is only fitting the ridge's bias.
  descent_ = Descent(
      NextStage(now, power_, {NextLambda(), steep() ? 0.1 : 0.005}, StageSetting("").counts));
  power_ = {};
  stage_ = Stage::kDescend;
  return OkStatus();
}

double LambdaPath::NextLambda() const {
  const Estimate& now = descent_.estimate();
  const std::vector<double>& values = power_.singular_values();
  // At the residuals' largest singular value, lambda would let no new factor live.
  const double below_residuals = values.empty() ? 0 : values[0] / 2;
  if (trace_.errors.size() == 1) return std::max(below_residuals, 1e-100);
  // Far below the noise, lambda is a prior so wide that it has no effect.
  const double least = std::min(now.lambda, now.model.noise / 10);
  return std::max({now.lambda / drop_, overshot_ ? below_residuals : 0, least});
}

void LambdaPath::Judge() {
  constexpr double kLeastGain = 3e-3;
  const Estimate& now = descent_.estimate();
  const Sums& sums = now.sums;
  const double fit_error = std::sqrt(sums.squared_error / sums.entries);
  const double unspent = 1 - DegreesOfFreedom(now, StageSetting("").counts) / sums.entries;
  const double error =
      now.model.scale * (HoldsOut()
                             ? std::sqrt(sums.test_squared_error / std::max(sums.test_entries, 1.0))
                             : fit_error / unspent);
  // The errors of different cohorts cannot be compared.
  const bool fresh = trace_.errors.empty() || sums.nodes != best_.sums.nodes;
  const double previous = fresh ? error : trace_.errors.back();

  // An error that falls in step with lambda is all the ridge's bias: the data is exactly low-rank,
  // and lambda can fall faster. From then on no factor is added, so the error of the fit can be
  // trusted, while the held-out error may stall on a column that has too few entries.
  const double in_step = std::pow(drop_, 0.75);
  const bool only_bias = steep() ? last_fit_error_ > fit_error * in_step
                                 : trace_.errors.size() > 1 && previous > error * in_step;
  const bool certain = fresh || (steep() && only_bias);

  stages_since_gain_ =
      certain || error < trace_.chosen_error * (1 - kLeastGain) ? 0 : stages_since_gain_ + 1;
  if (certain || error < trace_.chosen_error) {
    best_ = now;
    trace_.chosen_error = error;
  }
  trace_.criterion = HoldsOut() ? "holdout" : "gcv";
  trace_.lambdas.push_back(now.lambda);
  trace_.ranks.push_back(static_cast<int32_t>(now.model.rank()));
  trace_.errors.push_back(error);

  last_fit_error_ = fit_error;
  overshot_ = steep() && !only_bias;
  drop_ = only_bias ? std::min(drop_ * drop_, kSteepestDrop) : kUsualDrop;
  const bool turned = stages_since_gain_ >= 2 && error > previous * 1.001 && best_.model.rank() > 0;
  const bool exact = fit_error < 3e-5 * std::max(job_.tolerance, 1e-8);
  stage_ = turned || exact || stages_since_gain_ == 4 ? Stage::kDone : Stage::kProbe;
}

void LambdaPath::Persist(Archive& archive) {
  archive.Field("stage", stage_);
  archive.Field("offset_passes", offset_passes_);
  archive.Field("descent", descent_);
  archive.Field("power", power_);
  archive.Field("drop", drop_);
  archive.Field("overshot", overshot_);
  archive.Field("last_fit_error", last_fit_error_);
  archive.Field("best", best_);
  archive.Field("stages_since_gain", stages_since_gain_);
  archive.Field("cut_short", cut_short_);
  archive.Field("trace", trace_);
}

}  // namespace fedmc
