#include "node/local/learning/peers_trend.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "node/data/interactions.h"

namespace fedmc::node {
namespace {

// Added to both periods, so that a rare row has no trend.
constexpr double kSteadyEntries = 3;
// No earlier period of the peers is known, so the power cannot be learned. It is about half of what
// nodes learn for their own recent counts, and is scaled by the peers' share of the entries.
constexpr double kPowerOfAllEntries = 0.4;

double TotalOf(const std::vector<double>& counts) {
  return std::accumulate(counts.begin(), counts.end(), 0.0);
}

struct Periods {
  std::vector<double> earlier;
  std::vector<double> latest;

  double Growth() const { return TotalOf(latest) * ReciprocalOrZero(TotalOf(earlier)); }
};

// The slope of the node's own trend on that one, up to 1. It is 0 if chance could explain it, as
// when the peers held out at random or have another trade.
double AgreementOf(const Periods& own, const std::vector<double>& trend) {
  constexpr double kClearErrors = 3;
  const double growth = own.Growth();
  const double mean = std::inner_product(trend.begin(), trend.end(), own.earlier.begin(), 0.0) *
                      ReciprocalOrZero(TotalOf(own.earlier));
  double total = 0;
  double squares = 0;
  double spread = 0;
  for (size_t j = 0; j < trend.size(); ++j) {
    const double term = (own.latest[j] - growth * own.earlier[j]) * (trend[j] - mean);
    total += term;
    squares += term * term;
    spread += std::midpoint(own.latest[j], growth * own.earlier[j]) * std::pow(trend[j] - mean, 2);
  }
  return total > kClearErrors * std::sqrt(squares) ? std::min(total / spread, 1.0) : 0;
}

}  // namespace

std::optional<PeersTrend> FindPeersTrend(const Model& final_model, const Model& blind,
                                         const RankingSplit& split) {
  const size_t rows = final_model.row_ids.size();
  const auto popularity_of = [&](const SparseColumns& some) {
    return PopularityOf(WeighInteractions(some, final_model.traits[0]), rows);
  };
  Periods own{popularity_of(split.fitted), popularity_of(split.held_out)};
  Periods peers{std::vector<double>(rows), std::vector<double>(rows)};
  const std::vector<bool> withheld = final_model.shared.withholding.Marks(rows);
  for (size_t j = 0; j < rows; ++j) {
    const double before = blind.shared.ranking.popularity[j];
    if (withheld[j]) continue;
    peers.earlier[j] = std::max(before - own.earlier[j], 0.0);
    peers.latest[j] =
        std::max(final_model.shared.ranking.popularity[j] - before - own.latest[j], 0.0);
  }
  PeersTrend trend;
  const double growth = peers.Growth();
  for (size_t j = 0; j < rows; ++j)
    trend.logs.push_back(std::log((peers.latest[j] + kSteadyEntries) /
                                  (growth * peers.earlier[j] + kSteadyEntries)));
  const double agreement = AgreementOf(own, trend.logs);
  if (agreement == 0) return std::nullopt;
  trend.power = agreement * kPowerOfAllEntries * TotalOf(peers.latest) /
                (TotalOf(peers.latest) + TotalOf(own.latest));
  return trend;
}

}  // namespace fedmc::node
