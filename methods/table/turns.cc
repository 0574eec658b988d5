#include "methods/table/turns.h"

#include <cmath>

#include "common/algebra/linear_algebra.h"
#include "methods/table/site_variances.h"

namespace fedmc::methods {
namespace {

constexpr double kLeastVariance = 1e-7;

// Under min_row_columns a component also needs more people than there are variables, since the
// moments of fewer span just their records.
std::vector<uint32_t> ThinComponents(std::span<const double> weights, const Census& census,
                                     const Mixture& mixture) {
  const double asked = census.withholding.min_columns;
  const double fewest = asked > 1 ? std::max(asked, static_cast<double>(mixture.size()) + 1) : 2;
  std::vector<uint32_t> thin;
  uint32_t c = 0;
  for (const Member& member : mixture.Members()) {
    for (size_t i = 0; i < member.components.size(); ++i, ++c) {
      const std::span<const double> line = weights.subspan(c * ComponentWeightsAsk::kStatistics);
      const bool is_enough = line[ComponentWeightsAsk::kBelonging] >= fewest &&
                             std::pow(line[ComponentWeightsAsk::kWeights], 2) >=
                                 std::max(asked, 1.0) * line[ComponentWeightsAsk::kSquares];
      if (!is_enough && member.components.size() > 1) thin.push_back(c);
    }
  }
  return thin;
}

// One normal distribution is drawn towards its own diagonal, and only as far as it has few records
// for its variables, since draws from it must keep the data's slopes.
Component Maximised(std::span<const double> moments, const Component& old, const Component* prior,
                    const MixtureKind& kind) {
  const size_t order = old.mean.size();
  const double weight = moments[0];
  Component next{weight, old.mean, FromTriangle(moments.subspan(1 + order), order)};
  const double pull = prior != nullptr ? kind.prior_records
                                       : 0.02 + 0.2 * static_cast<double>(order * order) / weight;
  for (size_t j = 0; j < order; ++j) {
    next.mean[j] += moments[1 + j] / weight;
    for (size_t l = 0; l < order; ++l) {
      double& cell = next.covariance(j, l);
      cell -= moments[1 + j] * moments[1 + l] / weight;
      const double usual =
          prior != nullptr
              ? kind.prior_share * (j == l ? 1 : kind.prior_correlation) * prior->covariance(j, l)
          : j == l ? cell / weight
                   : 0;
      cell = (cell + pull * usual) / (weight + pull);
    }
    next.covariance(j, j) = std::max(next.covariance(j, j), 0.0) + kLeastVariance;
    if (prior != nullptr)
      next.mean[j] = std::lerp(
          next.mean[j], prior->mean[j],
          kTableRules.prior_records_of_mean / (weight + kTableRules.prior_records_of_mean));
  }
  return next;
}

// A member that has lost all its components becomes `pooled`.
void UpdateComponents(std::span<const double> moments, const MomentsLayout& layout,
                      const Component& pooled, Member& member) {
  constexpr double kLeastWeight = 1e-3;
  std::vector<Component> next;
  double total = 0;
  for (size_t c = 0; c < member.components.size(); ++c) {
    const std::span<const double> own = moments.subspan(layout.OfComponent(c));
    if (own[0] < kLeastWeight) continue;
    next.push_back(Maximised(own, member.components[c],
                             member.components.size() > 1 ? &pooled : nullptr,
                             KindOfGroup(member.group)));
    total += own[0];
  }
  for (Component& component : next) component.share /= total;
  member.components = next.empty() ? std::vector{pooled} : next;
}

void UpdateWithin(std::span<const double> moments, const Component& pooled, Member& member) {
  constexpr double kPriorVisits = 0.5;
  const size_t order = pooled.mean.size();
  member.within = FromTriangle(moments.subspan(1), order);
  for (size_t j = 0; j < order; ++j) member.within(j, j) += kPriorVisits * pooled.covariance(j, j);
  for (double& cell : member.within.cells()) cell /= std::max(moments[0], 0.0) + kPriorVisits;
}

}  // namespace

StatusOr<Turn> TakeTurn(Federation& federation, const Census& census, const Split& split,
                        std::string_view phase, TableProgress& table) {
  Mixture& mixture = table.mixture;
  ComponentMomentsAsk ask;
  if (mixture.components.rows() > mixture.members.rows()) {
    ASSIGN_OR_RETURN(const Sums weights, SumOverRecords(federation, census, ComponentWeightsAsk{},
                                                        mixture, split, phase));
    ask.closed = ThinComponents(weights.moments.cells(), census, mixture);
  }
  ASSIGN_OR_RETURN(const Sums sums, SumOverRecords(federation, census, ask, mixture, split, phase));
  const std::span<const double> moments = sums.moments.cells();
  const MomentsLayout layout(mixture);
  std::vector<Member> members = mixture.Members();
  const Component before = members[0].components[0];
  for (size_t i = 0, first = 0; i < members.size(); ++i) {
    const size_t count = members[i].components.size();
    UpdateComponents(moments.subspan(layout.OfComponent(first)), layout, before, members[i]);
    if (layout.within_size > 0)
      UpdateWithin(moments.subspan(layout.OfMember(i)), before, members[i]);
    first += count;
  }
  Turn turn{SitesDiffer(moments, mixture)};
  Component& after = members[0].components[0];
  // With other members about, it would move the offsets from under them.
  if (members[0].shifted && members.size() == 1) {
    const std::vector<double> variances = mixture.site_variances;
    const std::vector<double> offsets = UpdateSiteVariances(moments, mixture);
    for (size_t j = 0; j < offsets.size(); ++j) {
      after.mean[j] += offsets[j];
      turn.change = std::max(
          turn.change, std::abs(std::sqrt(variances[j]) - std::sqrt(mixture.site_variances[j])));
    }
  }
  for (size_t j = 0; j < before.mean.size(); ++j)
    turn.change = std::max(turn.change, std::abs(after.mean[j] - before.mean[j]));
  for (size_t at = 0; at < before.covariance.size(); ++at)
    turn.change = std::max(turn.change,
                           std::abs(after.covariance.cells()[at] - before.covariance.cells()[at]));
  mixture.SetMembers(members);
  return turn;
}

}  // namespace fedmc::methods
