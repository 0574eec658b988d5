#include "node/families/table/moment_sums.h"

#include <atomic>

#include "common/base/shares.h"
#include "common/exchange/digest.h"
#include "node/families/table/conditional.h"
#include "node/families/table/site.h"
#include "node/families/table/site_units.h"

namespace fedmc::node {
namespace {

struct ComponentSums {
  uint64_t digest;
  std::shared_ptr<const Site> site;
  std::vector<double> weights;
  std::vector<double> moments;
};

void AddOuterProduct(double weight, const double* vector, size_t order, double* triangle) {
  for (size_t i = 0; i < order; triangle += ++i) {
    const double factor = weight * vector[i];
#pragma omp simd
    for (size_t j = 0; j <= i; ++j) triangle[j] += factor * vector[j];
  }
}

// The gaps' covariances count `same` times within a visit, and `across` times between two.
void AddCovariances(const Conditional& conditional, const History& history, size_t order,
                    double same, double across, double* triangle) {
  const std::vector<uint32_t>& gaps = history.gaps;
  for (size_t a = 0; a < gaps.size(); ++a) {
    const size_t i = gaps[a] % order;
    const size_t first = gaps[a] - i;
    for (size_t b = 0; b < gaps.size(); ++b) {
      const bool is_same = gaps[b] >= first && gaps[b] < first + order;
      const size_t l = is_same ? gaps[b] - first : gaps[b] % order;
      if (l <= i)
        triangle[TriangleSize(i) + l] += (is_same ? same : across) * conditional.Covariance(a, b);
    }
  }
}

void AddMoments(double weight, const Conditional& conditional, const History& history, size_t order,
                double* moments) {
  for (size_t first = 0; first < history.cells.size(); first += order) {
    const double* deviations = &conditional.deviations()[first];
    moments[0] += weight;
    for (size_t j = 0; j < order; ++j) moments[1 + j] += weight * deviations[j];
    AddOuterProduct(weight, deviations, order, moments + 1 + order);
  }
  AddCovariances(conditional, history, order, weight, 0, moments + 1 + order);
}

void AddWithin(double weight, const Conditional& conditional, const History& history, size_t order,
               double* moments) {
  const auto visits = static_cast<double>(history.visits());
  const std::vector<double>& deviations = conditional.deviations();
  std::vector<double> mean(order);
  for (size_t cell = 0; cell < deviations.size(); ++cell)
    mean[cell % order] += deviations[cell] / visits;
  moments[0] += weight * (visits - 1);
  for (size_t first = 0; first < deviations.size(); first += order)
    AddOuterProduct(weight, &deviations[first], order, moments + 1);
  AddOuterProduct(-weight * visits, mean.data(), order, moments + 1);
  AddCovariances(conditional, history, order, weight * (1 - 1 / visits), -weight / visits,
                 moments + 1);
}

// `first` is the number of the member's first component. The people of those that are `closed` go
// to its others; were they only left out, the center could have their moments by subtraction.
void SumMember(size_t number, size_t first, const MomentsLayout& layout,
               std::span<const uint32_t> closed, ComponentSums& sums) {
  constexpr double kNegligible = 1e-5;
  const Site& site = *sums.site;
  const Member& member = site.members[number];
  std::vector<SiteComponent> components =
      ComponentsAt(member, site.fit.offsets.row(number), site.layout, site.histories);
  for (const uint32_t c : closed) {
    if (c >= first && c < first + components.size()) components[c - first].log_share = -INFINITY;
  }
  std::fill_n(&sums.moments[layout.OfComponent(first)], components.size() * layout.component_size,
              0);
  std::fill_n(&sums.moments[layout.OfMember(number)], layout.within_size, 0);
  if (std::ranges::all_of(components,
                          [](const SiteComponent& own) { return std::isinf(own.log_share); }))
    return;
  std::vector<Conditional> conditionals(components.size());
  std::vector<double> shares(components.size());
  for (size_t h = 0; h < site.histories.size(); ++h) {
    const History& history = site.histories[h];
    if (history.is_empty) continue;
    for (size_t c = 0; c < components.size(); ++c) {
      conditionals[c].SetAndHeed(components[c], history, site.layout);
      shares[c] = conditionals[c].log_density();
    }
    Softmax(shares);
    const double resampled = site.WeightOf(h, member);
    for (size_t c = 0; c < components.size(); ++c) {
      if (!(shares[c] > kNegligible)) continue;
      const double weight = resampled * shares[c];
      double* counts = &sums.weights[(first + c) * ComponentWeightsAsk::kStatistics];
      counts[ComponentWeightsAsk::kBelonging] += history.share * shares[c];
      const double of_visits = weight * static_cast<double>(history.visits());
      counts[ComponentWeightsAsk::kWeights] += of_visits;
      counts[ComponentWeightsAsk::kSquares] += of_visits * of_visits / history.share;
      AddMoments(weight, conditionals[c], history, layout.variables,
                 &sums.moments[layout.OfComponent(first + c)]);
      if (layout.within_size > 0 && history.visits() > 1)
        AddWithin(weight, conditionals[c], history, layout.variables,
                  &sums.moments[layout.OfMember(number)]);
    }
  }
}

// A variable in the site's own units says nothing of how sites differ.
void SumOffsets(const Site& site, const SharedModel& shared, const MomentsLayout& layout,
                std::vector<double>& moments) {
  const size_t order = layout.variables;
  std::vector<double> people(order);
  for (const History& history : site.histories) {
    for (size_t j = 0; j < order; ++j) {
      bool has_it = false;
      for (size_t cell = j; cell < history.cells.size(); cell += order)
        has_it = has_it || !std::isnan(history.cells[cell]);
      people[j] += has_it ? history.share : 0;
    }
  }
  std::vector<size_t> told;
  for (size_t j = 0; j < order; ++j) {
    if (people[j] >= FewestForSiteSums(shared) && site.fit.levels[j] == shared.mixture.levels[j])
      told.push_back(j);
  }
  const Matrix& covariance = site.members[0].components[0].covariance;
  double* of_mix = &moments[layout.OfSites(order)];
  for (const size_t j : told) {
    double* own = &moments[layout.OfSites(j)];
    own[MomentsLayout::kSites] = of_mix[MomentsLayout::kSites] = 1;
    own[MomentsLayout::kOffsets] = site.fit.offsets(0, j);
    own[MomentsLayout::kSlopeSquares] = site.slopes[j] * site.slopes[j];
    own[MomentsLayout::kExpected] = site.slope_covariance(j, j);
    for (const size_t l : told) {
      of_mix[MomentsLayout::kSlopeSquares] += site.slopes[j] * covariance(j, l) * site.slopes[l];
      of_mix[MomentsLayout::kExpected] += covariance(j, l) * site.slope_covariance(j, l);
    }
  }
}

// Sums every member, or with `closed` components only those that have some.
void SumMembers(const MomentsLayout& layout, std::span<const uint32_t> closed, int threads,
                ComponentSums& sums) {
  std::vector<std::pair<size_t, size_t>> wanted;
  for (size_t i = 0, first = 0; i < sums.site->members.size(); ++i) {
    const size_t end = first + sums.site->members[i].components.size();
    if (closed.empty() ||
        std::ranges::any_of(closed, [&](uint32_t c) { return c >= first && c < end; }))
      wanted.emplace_back(i, first);
    first = end;
  }
  std::atomic<size_t> next = 0;
  ForEachShare(std::min<size_t>(threads, wanted.size()), [&](size_t /*share*/) {
    for (size_t i = next++; i < wanted.size(); i = next++)
      SumMember(wanted[i].first, wanted[i].second, layout, closed, sums);
  });
}

ComponentSums SumAll(const Request& request, uint64_t digest, Workspace& work) {
  const Mixture& mixture = request.model.mixture;
  const MomentsLayout layout(mixture);
  ComponentSums sums{
      digest,
      std::make_shared<const Site>(request.model, work.entries.table(), work.EntriesFor(request),
                                   request.split.solve, /*for_sums=*/true),
      std::vector<double>(ComponentWeightsAsk::kStatistics * mixture.components.rows()),
      std::vector<double>(layout.size())};
  SumMembers(layout, {}, work.threads, sums);
  // Only the turns of the first member alone use them.
  if (mixture.own_units && mixture.members.rows() == 1)
    SumOffsets(*sums.site, request.model, layout, sums.moments);
  return sums;
}

}  // namespace

Sums SumComponents(const Request& request, Workspace& work) {
  const uint64_t digest = DigestOf({ComponentWeightsAsk{}, request.model, request.split});
  const auto* kept = std::any_cast<ComponentSums>(&work.memory);
  if (kept == nullptr || kept->digest != digest)
    kept = &work.memory.emplace<ComponentSums>(SumAll(request, digest, work));
  std::optional<ComponentSums> without_closed;
  if (!request.closed().empty()) {
    kept = &without_closed.emplace(*kept);
    SumMembers(MomentsLayout(request.model.mixture), request.closed(), work.threads,
               *without_closed);
  }
  Sums sums = ZeroSums(request);
  std::ranges::copy(request.Is<ComponentWeightsAsk>() ? kept->weights : kept->moments,
                    sums.moments.cells().begin());
  return sums;
}

}  // namespace fedmc::node
