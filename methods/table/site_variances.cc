#include "methods/table/site_variances.h"

#include <algorithm>
#include <cmath>

#include "methods/table/rules.h"

namespace fedmc::methods {
namespace {

struct SiteSums {
  SiteSums(std::span<const double> moments, const Mixture& mixture, size_t variable) {
    const std::span<const double> line = moments.subspan(MomentsLayout(mixture).OfSites(variable));
    sites = std::round(line[MomentsLayout::kSites]);
    offsets = line[MomentsLayout::kOffsets];
    slope_squares = std::max(line[MomentsLayout::kSlopeSquares], 0.0);
    // The federation's mean has taken one site's worth.
    expected = sites > 1 ? std::max(line[MomentsLayout::kExpected], 0.0) * (sites - 1) / sites : 0;
  }

  double sites;
  double offsets;
  double slope_squares;
  double expected;
};

}  // namespace

bool SitesDiffer(std::span<const double> moments, const Mixture& mixture) {
  double excess = 0;
  double freedom = 0;
  for (size_t i = 0; i < mixture.size(); ++i) {
    const SiteSums sums(moments, mixture, i);
    if (sums.expected <= 0) continue;
    const double own = (sums.sites - 1) * (sums.slope_squares / sums.expected - 1);
    if (own > kTableRules.one_variable_differs * std::sqrt(2 * (sums.sites - 1))) return true;
    excess += own;
    freedom += sums.sites - 1;
  }
  return excess > kTableRules.sites_differ * std::sqrt(2 * freedom);
}

// A few sites say little of one variance, so each is drawn towards the others' as by one more site.
std::vector<double> UpdateSiteVariances(std::span<const double> moments, Mixture& mixture) {
  constexpr double kLargestUsual = 0.5;  // so that one odd variable does not set it
  constexpr double kLargest = 100;
  std::vector<double> mean_offsets;
  std::vector<std::pair<double, double>> evidence;  // summed squares, and their degrees of freedom
  double all_squares = 0;
  double all_freedom = 0;
  for (size_t i = 0; i < mixture.size(); ++i) {
    const SiteSums sums(moments, mixture, i);
    const double variance = mixture.site_variances[i];
    mean_offsets.push_back(sums.offsets / std::max(sums.sites, 1.0));
    const double squares = sums.expected > 0 ? variance * variance * sums.slope_squares : 0;
    const double freedom = variance * sums.expected;
    evidence.emplace_back(squares, freedom);
    all_squares += std::min(squares, kLargestUsual * freedom);
    all_freedom += freedom;
  }
  if (all_freedom <= 0) return mean_offsets;
  for (size_t i = 0; i < mixture.size(); ++i)
    mixture.site_variances[i] = std::min(
        (evidence[i].first + all_squares / all_freedom) / (evidence[i].second + 1), kLargest);
  if (const SiteSums sums(moments, mixture, mixture.size()); sums.expected > 0)
    mixture.case_mix = std::min(mixture.case_mix * sums.slope_squares / sums.expected, kLargest);
  return mean_offsets;
}

}  // namespace fedmc::methods
