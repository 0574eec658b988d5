#include "methods/table/ensemble.h"

#include <cmath>
#include <numeric>

#include "common/algebra/linear_algebra.h"
#include "common/base/random.h"

namespace fedmc::methods {
namespace {

// Of a group that ignores offsets which the sites were found to have, against 1 for the others.
constexpr double kUnshiftedPrior = 0.3;

// In a message, with a margin for each member's own numbers.
size_t RoomForComponents(const TableProgress& table) {
  const size_t order = table.mixture.size() + 2;
  return kMostMixtureNumbers / (TriangleSize(order) * (table.has_visits ? 2 : 1));
}

size_t AffordableComponents(const Census& census, const TableProgress& table) {
  constexpr double kOverhead = 60;  // of one record in one component
  const double work = census.columns * (std::pow(table.mixture.size(), 2) + kOverhead);
  return std::min(static_cast<size_t>(kTableRules.work / work), RoomForComponents(table) / 2);
}

std::vector<Component> Scattered(const Component& pooled, const Matrix& root, size_t count,
                                 Random& random) {
  const Matrix moves = Multiply(random.NormalMatrix(count, root.rows()), root);
  std::vector<Component> components(count, pooled);
  for (size_t c = 0; c < count; ++c) {
    components[c].share = 1 / static_cast<double>(count);
    for (double& cell : components[c].covariance.cells()) cell *= kTableRules.start_share;
    for (size_t j = 0; j < root.rows(); ++j)
      components[c].mean[j] += std::sqrt(1 - kTableRules.start_share) * moves(c, j);
  }
  return components;
}

std::vector<double> SizesOfGroups(const std::vector<Member>& members) {
  std::vector<double> sizes(kMostMixtureGroups);
  for (const Member& member : members) ++sizes[member.group];
  return sizes;
}

void Normalise(std::vector<double>& weights) {
  const double total = std::accumulate(weights.begin(), weights.end(), 0.0);
  for (double& weight : weights) weight /= total;
}

// The weights, adding up to 1, of the least held-out error plus a pull towards `prior`. One whose
// prior is 0 stays so.
std::vector<double> Stack(const Matrix& products, double entries, std::vector<double> prior) {
  constexpr int kSweeps = 200;
  Normalise(prior);
  double least = INFINITY;
  for (size_t i = 0; i < prior.size(); ++i)
    least = prior[i] > 0 ? std::min(least, products(i, i)) : least;
  const double pull = std::max(kTableRules.prior_entries * least / std::max(entries, 1.0), 1e-12);
  std::vector<double> weights = prior;
  const auto slope = [&](size_t i) {
    return std::inner_product(weights.begin(), weights.end(), products.row(i).begin(),
                              pull * (weights[i] - prior[i]));
  };
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (size_t i = 0; i < prior.size(); ++i) {
      for (size_t l = 0; l < i && prior[i] > 0; ++l) {
        if (prior[l] == 0) continue;
        const double curvature =
            std::max(products(i, i) + products(l, l) - 2 * products(i, l), 0.0) + 2 * pull;
        const double moved = std::clamp((slope(l) - slope(i)) / curvature, -weights[i], weights[l]);
        weights[i] += moved;
        weights[l] -= moved;
      }
    }
  }
  for (double& weight : weights) weight = weight < kTableRules.least_weight ? 0 : weight;
  Normalise(weights);
  return weights;
}

// Draws must keep the sites' own means, so a group without their offsets is never taken.
uint32_t GroupToDraw(std::span<const double> statistics, const std::vector<Member>& members) {
  uint32_t best = 0;
  for (const Member& member : members) {
    const double lead = statistics[GroupScoresAsk::kLeads + member.group];
    const double error =
        std::sqrt(std::max(statistics[GroupScoresAsk::kLeadSquares + member.group], 0.0));
    if (member.shifted == members[0].shifted && lead > kTableRules.mixtures_lead * error &&
        lead > statistics[GroupScoresAsk::kLeads + best])
      best = member.group;
  }
  return best;
}

}  // namespace

Member FirstMember(const TableProgress& table) {
  const size_t order = table.mixture.size();
  Member first;
  first.components.push_back({1, std::vector<double>(order), Diagonal(std::vector(order, 1.0))});
  if (table.has_visits) first.within = Diagonal(std::vector(order, 0.5));
  return first;
}

void AddMixtures(const Census& census, uint64_t seed, TableProgress& table) {
  std::vector<Member> members = table.mixture.Members();
  const Member first = members[0];
  const size_t variants = first.shifted ? 2 : 1;
  const size_t affordable = AffordableComponents(census, table);
  size_t kinds = 0;
  size_t total = 0;
  for (; kinds < kTableRules.kinds.size(); ++kinds) {
    const size_t size = kTableRules.kinds[kinds].components;
    // The smallest is worth its time whatever that is.
    const size_t room = kinds == 0 ? RoomForComponents(table) / 2 : affordable;
    if (static_cast<double>(size) * kTableRules.people_in_a_component > table.people ||
        total + variants * size > room)
      break;
    total += variants * size;
  }
  const size_t replicates =
      std::clamp<size_t>(affordable / std::max<size_t>(total, 1), 1, kTableRules.replicates);
  const Matrix root = SymmetricPower(first.components[0].covariance, 0.5);
  Random random(seed);
  for (size_t i = 0; i < variants * kinds * replicates; ++i) {
    const size_t variant = i / replicates / kinds;
    Member& member = members.emplace_back(first);
    member.group = 1 + variant * kTableRules.kinds.size() + i / replicates % kinds;
    member.shifted = first.shifted && variant == 0;
    member.components =
        Scattered(first.components[0], root, KindOfGroup(member.group).components, random);
  }
  table.mixture.SetMembers(members);
}

void ChooseGroups(const Sums& scores, TableProgress& table) {
  constexpr size_t kFactors = GroupScoresAsk::kRivals - 1;
  const std::span<const double> statistics = scores.moments.cells();
  const Matrix products(GroupScoresAsk::kRivals, GroupScoresAsk::kRivals,
                        {statistics.begin(), statistics.begin() + GroupScoresAsk::kLeads});
  std::vector<Member> members = table.mixture.Members();
  const std::vector<double> sizes = SizesOfGroups(members);
  std::vector<double> prior(GroupScoresAsk::kRivals);
  for (const Member& member : members)
    prior[member.group] = member.shifted == members[0].shifted ? 1 : kUnshiftedPrior;
  // The fewer people there are for each variable, the more a low rank has to offer.
  const bool has_factors = table.reviewed.u.rows() > 0;
  if (has_factors && products(kFactors, kFactors) < kTableRules.hopeless_factors * products(0, 0)) {
    const double share =
        std::min(2 * static_cast<double>(table.mixture.size()) / table.people, 0.7);
    prior[kFactors] = std::accumulate(prior.begin(), prior.end(), 0.0) * share / (1 - share);
  }
  const std::vector<double> weights = Stack(products, scores.test_entries, prior);
  const uint32_t drawn = GroupToDraw(statistics, members);
  for (Member& member : members) {
    member.weight = weights[member.group] / sizes[member.group];
    member.drawn = member.group == drawn;
  }
  table.mixture.factor_weight = std::min(weights[kFactors], 1.0);
  table.mixture.SetMembers(members);

  const auto error = [&](double squares) {
    return std::sqrt(std::max(squares, 0.0) / std::max(scores.test_entries, 1.0));
  };
  const Matrix blend(weights.size(), 1, weights);
  table.error = error(Dot(blend, Multiply(products, blend)));
  table.normal_error = error(products(0, 0));
  table.factor_error = has_factors ? error(products(kFactors, kFactors)) : 0;
}

void PrepareRefit(const Census& census, TableProgress& table) {
  std::vector<Member> members;
  std::vector<Member> drawn;
  size_t used = 0;
  size_t largest = 1;
  for (Member& member : table.mixture.Members()) {
    if (member.drawn) {
      largest = std::max(largest, member.components.size());
      drawn.emplace_back(member).weight = 0;  // a resample would only add noise to a prediction
    }
    member.drawn = false;
    if (!members.empty() && member.weight == 0) continue;
    used += member.components.size();
    members.push_back(std::move(member));
  }
  const size_t wanted = std::clamp(2 * AffordableComponents(census, table) / largest,
                                   kTableRules.fewest_drawn_members, kTableRules.drawn_members);
  for (uint32_t i = 0; i < wanted && used + (i + 1) * largest <= RoomForComponents(table); ++i)
    members.emplace_back(drawn[i % drawn.size()]).resample = i + 1;
  table.mixture.SetMembers(members);
}

}  // namespace fedmc::methods
