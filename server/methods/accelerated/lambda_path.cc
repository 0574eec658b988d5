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
// Two steeper drops confirm exact data, and the third leaves no ridge to speak of.
constexpr double kSteepestDrop = 10;
constexpr double kPlunge = 1e12;
constexpr int kStageRounds = 6;
constexpr int kSteepStageRounds = 12;
constexpr int kPlungeRounds = 150;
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
    const bool between_stages = stage_ == Stage::kProbe && power_.vectors().empty();
    if (between_stages && federation.rounds_left() < reserve + kProbeIterations + kStageRounds) {
      cut_short_ = true;
      stage_ = Stage::kDone;
      break;
    }
    RETURN_IF_ERROR(stage_ == Stage::kOffsets   ? FitOffsets(federation)
                    : stage_ == Stage::kProbe   ? Probe(federation)
                    : stage_ == Stage::kDescend ? Descend(federation)
                                                : Trim(federation));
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
    if (++offset_passes_ == kPasses || job_.no_biases) break;
    Estimate next = descent_.estimate();
    EstimateNoiseAndOffsetRidges(setting.counts, next);
    descent_ = Descent(std::move(next));
  }
  Judge();
  return OkStatus();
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
  descent_ =
      Descent(NextStage(now, power_, {NextLambda(), steep() ? 0.1 : 0.005, steep() ? drop_ : 1},
                        StageSetting("").counts));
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
  if (steep()) return now.lambda / drop_;
  // Far below the noise, lambda is a prior so wide that it has no effect.
  const double least = std::min(now.lambda, now.model.noise / 10);
  return std::max({now.lambda / drop_, overshot_ ? below_residuals : 0, least});
}

Status LambdaPath::Descend(Federation& federation) {
  const int rounds = drop_ == kPlunge ? kPlungeRounds : steep() ? kSteepStageRounds : kStageRounds;
  RETURN_IF_ERROR(descent_.Run(federation, StageSetting("search"), rounds));
  Judge();
  return OkStatus();
}

// With nothing held out, generalised cross-validation stands in.
double LambdaPath::ErrorOf(const Estimate& estimate) const {
  const Sums& sums = estimate.sums;
  if (HoldsOut())
    return estimate.model.scale *
           std::sqrt(sums.test_squared_error / std::max(sums.test_entries, 1.0));
  const double unspent = 1 - DegreesOfFreedom(estimate, census_.counts()) / sums.entries;
  return estimate.model.scale * std::sqrt(sums.squared_error / sums.entries) / unspent;
}

void LambdaPath::Record(const Estimate& candidate, double error, bool best) {
  trace_.criterion = HoldsOut() ? "holdout" : "gcv";
  trace_.lambdas.push_back(candidate.lambda);
  trace_.ranks.push_back(static_cast<int32_t>(candidate.model.rank()));
  trace_.errors.push_back(error);
  if (!best) return;
  best_ = candidate;
  trace_.chosen_error = error;
  trace_.plain_lambda = NoiseEdge(candidate);
}

void LambdaPath::Judge() {
  const Estimate& now = descent_.estimate();
  const Sums& sums = now.sums;
  const double fit_error = std::sqrt(sums.squared_error / sums.entries);
  const double error = ErrorOf(now);
  // The errors of different cohorts cannot be compared.
  const bool fresh = trace_.errors.empty() || sums.nodes != best_.sums.nodes;
  const double previous = fresh ? error : trace_.errors.back();

  // An error that falls in step with lambda is all the ridge's bias: the data is exactly low-rank,
  // and lambda can fall faster. From then on no factor is added, so the error of the fit can be
  // trusted, while the held-out error may stall on a column that has too few entries.
  const double in_step = std::pow(drop_, 0.75);
  const bool only_bias = steep() ? last_fit_error_ > fit_error * in_step
                                 : trace_.errors.size() > 1 && previous > error * in_step;
  const bool exact = fit_error < 3e-5 * std::max(job_.tolerance, 1e-8);
  const bool certain = fresh || (steep() && (only_bias || exact));

  // Far below the noise, a small gain is seldom worth a fit that outliers can sway.
  const bool faint_ridge = now.lambda < NoiseEdge(now) / 10;
  const bool gained = certain || error < trace_.chosen_error * (faint_ridge ? 0.99 : 0.997);
  stages_since_gain_ = gained ? 0 : stages_since_gain_ + 1;
  Record(now, error, gained || (error < trace_.chosen_error && !faint_ridge));

  last_fit_error_ = fit_error;
  overshot_ = steep() && !only_bias;
  drop_ = !only_bias ? kUsualDrop : drop_ * drop_ < kSteepestDrop ? drop_ * drop_ : kPlunge;
  const bool risen =
      error > previous && error > 1.005 * trace_.chosen_error && best_.model.rank() > 0;
  const int patience = faint_ridge || risen ? 2 : 5;
  stage_ = exact ? Stage::kDone : Stage::kProbe;
  if (!exact && stages_since_gain_ >= patience) BeginTrim();
}

void LambdaPath::BeginTrim() {
  std::optional<Estimate> trimmed = TrimmedAtGap(best_, StageSetting("").counts);
  stage_ = trimmed ? Stage::kTrim : Stage::kDone;
  if (trimmed) descent_ = Descent(*std::move(trimmed));
}

Status LambdaPath::Trim(Federation& federation) {
  RETURN_IF_ERROR(descent_.Run(federation, StageSetting("search"), kSteepStageRounds));
  const double error = ErrorOf(descent_.estimate());
  Record(descent_.estimate(), error, error < trace_.chosen_error);
  stage_ = Stage::kDone;
  return OkStatus();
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
