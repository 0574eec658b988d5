#include "methods/ranking/ranking_fit.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/algebra/rough_products.h"
#include "common/base/random.h"
#include "methods/descent/descent.h"
#include "methods/descent/precision.h"
#include "methods/ranking/rules.h"

namespace fedmc::methods {
namespace {

// The nodes keep their entries sorted for the search's split.
Split SplitOf(const JobOptions& job, bool holds_out) {
  if (!job.tunes()) return {};
  const PartRange fitted{holds_out ? 1U : 0U, kHoldOutParts};
  return {kHoldOutParts, fitted, fitted, {0, fitted.begin}};
}

// Makes the columns of `product` orthonormal, and returns the lengths that they had along its
// singular vectors, longest first. A direction with no length becomes zero.
std::vector<double> ToSingularVectors(Matrix& product) {
  Eigensystem system =
      SymmetricEigensystem(RoughGram(std::vector<double>(product.rows(), 1), product));
  const double least = 1e-7 * system.values[0];
  std::vector<double> shortening;
  for (double& value : system.values) {
    value = value > least ? std::sqrt(value) : 0;
    shortening.push_back(value > 0 ? 1 / value : 0);
  }
  ScaleColumns(shortening, system.vectors);
  product = MultiplyRoughly(std::move(product), system.vectors);
  return system.values;
}

// For each of `vectors`, how fast the loss curves as its factor grows, for a unit of the rows'
// mass. Of the entries' own terms, it counts as much as if they fell at random.
std::vector<double> StiffnessOf(const Matrix& vectors, const SharedModel& model) {
  const Ranking& ranking = model.ranking;
  const std::vector<double> cell_weights = ranking.CellWeights();
  const double column_mass =
      std::accumulate(cell_weights.begin(), cell_weights.end(), 0.0) +
      std::accumulate(ranking.popularity.begin(), ranking.popularity.end(), 0.0) / model.columns;
  // Entries cluster where a factor is large, so they weigh more than that.
  constexpr double kClustering = 4;
  std::vector<double> shares(vectors.rows());
  for (size_t j = 0; j < vectors.rows(); ++j) {
    const double of_entries = ranking.popularity[j] / model.columns;
    if (of_entries == 0) continue;
    shares[j] = (cell_weights[j] + kClustering * of_entries) /
                ((cell_weights[j] + of_entries) * model.columns * column_mass);
  }
  return ColumnSquares(shares, vectors);
}

// `probe` holds random signs or unit vectors, times `per_root_mass`. Their products are at least as
// long as those of random entries, which the `edge` bounds, and a start needs few digits of either.
void RoundProbe(const std::vector<double>& per_root_mass, bool is_random, double edge,
                Precision& precision, Matrix& probe) {
  precision = {kRankingRules.probe_digits, kRankingRules.probe_digits};
  if (probe.size() < Grain::kFewestCells) return precision.Round(probe);
  const double growth = is_random ? 1 : kRankingRules.growth_of_products;
  const double length = is_random ? std::sqrt(probe.rows()) : 1;
  const double step = kRankingRules.probe_step * length / std::sqrt(probe.rows());
  precision.sent = Grain::Near(per_root_mass, std::vector(probe.columns(), step)).Round(probe);
  std::vector<double> root_mass = per_root_mass;
  for (double& root : root_mass) root = ReciprocalOrZero(root);
  precision.summed_grain =
      Grain::Near(root_mass, std::vector(probe.columns(), growth * step * edge * edge));
  precision.summed_step = kRankingRules.probe_step / growth;
}

}  // namespace

Estimate BlankRanking(size_t rows, size_t rank, double ridge, double unobserved) {
  return {.u = Matrix(rows, rank), .ridges = std::vector(rank, ridge), .unobserved = unobserved};
}

SharedModel RankingModelOf(Matrix u, const Census& census, const std::vector<double>& popularity,
                           const Estimate& estimate) {
  SharedModel model = estimate.ModelWith(std::move(u), census, popularity);
  model.ranking = RankingOf(popularity, estimate.Lambda(), estimate.unobserved);
  model.ridge.assign(estimate.rank(), 0);
  return model;
}

RankingFit::RankingFit(const JobOptions& job, const Census& census, bool holds_out)
    : job_(job),
      census_(census),
      split_(SplitOf(job, holds_out)),
      popularity_(holds_out ? census.solve_counts : census.counts) {}

double RankingFit::NoiseEdge(double unobserved) const {
  return RankingOf(popularity_, 0, unobserved).NoiseEdge(census_.columns);
}

RankingError RankingFit::ObjectiveAt(const Estimate& estimate) const {
  return {RankingModelOf({}, census_, popularity_, estimate), split_};
}

// If every cell had the same weight, the best factors would be the singular vectors of the entries,
// each line over the root of its mass, with the ridge taken off the singular values.
StatusOr<double> RankingFit::Start(Federation& federation, Estimate& estimate) const {
  Request request = ObjectiveAt(estimate).RequestAt(Matrix(census_.rows(), 0));
  Matrix& probe = request.ask.emplace<PowerAsk>().probe;
  std::vector<double> per_root_mass = request.model.ranking.RowMasses(census_.columns);
  for (double& mass : per_root_mass) mass = mass > 0 ? 1 / std::sqrt(mass) : 0;

  Matrix vectors = Random(job_.seed).SignMatrix(census_.rows(), estimate.rank());
  std::vector<double> lengths;
  // The first product is of vectors that are not orthonormal, so it shows no singular values.
  const int iterations = std::max(job_.power_iterations, kRankingRules.power_iterations);
  for (int iteration = 0; iteration < iterations; ++iteration) {
    ScaleRows(per_root_mass, probe = std::move(vectors));
    RoundProbe(per_root_mass, iteration == 0, NoiseEdge(estimate.unobserved), request.precision,
               probe);
    ASSIGN_OR_RETURN(Sums sums, federation.Sum(request, {.phase = "start",
                                                         .lambda = estimate.Lambda(),
                                                         .rank = estimate.rank()}));
    ScaleRows(per_root_mass, vectors = std::move(sums.rows));
    lengths = ToSingularVectors(vectors);
  }

  std::vector<double> sizes = StiffnessOf(vectors, request.model);
  for (size_t c = 0; c < sizes.size(); ++c) {
    const double value = std::sqrt(lengths[c]);
    const double kept = std::max(value - estimate.Lambda(), kRankingRules.least_start * value);
    sizes[c] = sizes[c] > 0 ? kRankingRules.start_size * std::sqrt(kept / sizes[c]) : 0;
  }
  ScaleRows(per_root_mass, vectors);
  ScaleColumns(sizes, vectors);
  estimate.u = std::move(vectors);
  return std::sqrt(lengths[0]);
}

StatusOr<StopReason> RankingFit::Improve(Federation& federation, std::string_view phase, int rounds,
                                         double enough, Estimate& estimate) const {
  Iterate point{std::move(estimate.u)};
  const DescentPlan plan{
      phase,           estimate.Lambda(),         rounds,
      job_.tolerance,  kRankingRules.usual_error, enough,
      /*sharpness=*/1, Rescaling::kBySteps,       kRankingRules.remembered_steps};
  const int first_round = federation.round();
  const Status status = Descend(federation, ObjectiveAt(estimate), plan, point);
  estimate.u = std::move(point.u);
  RETURN_IF_ERROR(status);
  const bool had_enough = federation.round() - first_round < rounds;
  return point.stop_reason == StopReason::kNone && had_enough ? StopReason::kConverged
                                                              : point.stop_reason;
}

Status RankingFit::Record(Federation& federation, const Estimate& estimate, bool review,
                          SearchTrace& trace) const {
  ASSIGN_OR_RETURN(const Sums sums,
                   federation.Sum(ScoreRequest(estimate, review),
                                  {review ? "review" : "score", estimate.Lambda()}));
  trace.candidates.push_back({.lambda = estimate.Lambda(),
                              .rank = static_cast<int32_t>(estimate.rank()),
                              .score = ObjectiveAt(estimate).HeldOutScore(sums),
                              .round = federation.round(),
                              .nodes = sums.nodes,
                              .unobserved = estimate.unobserved,
                              .ndcg = PerList(kNdcg, sums)});
  trace.popular_ndcg = PerList(kPopularNdcg, sums);
  trace.listed_columns = kListedColumns.Of(sums);
  return OkStatus();
}

Status RankingFit::Review(Federation& federation, const Estimate& estimate) const {
  Request request = ScoreRequest(estimate, /*review=*/true);
  request.split.test = {};
  return federation.Sum(request, {"review", estimate.Lambda()}).status();
}

Request RankingFit::ScoreRequest(const Estimate& estimate, bool review) const {
  const RankingError objective = ObjectiveAt(estimate);
  Matrix u = estimate.u;
  const int digits =
      RoundPoint(objective,
                 {.error = kRankingRules.usual_error / 2, .least_gain = kRankingRules.enough}, {},
                 u)
          .sent;
  Request request = objective.ScoresAt(std::move(u), review);
  request.precision.sent = digits;
  return request;
}

}  // namespace fedmc::methods
