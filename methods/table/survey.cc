#include "methods/table/survey.h"

#include <cmath>
#include <map>

#include "common/model/level_rows.h"
#include "common/sums/spread_sums.h"

namespace fedmc::methods {
namespace {

std::vector<uint32_t> CandidateRows(const Census& census) {
  const Treatment& treatment = census.treatment;
  std::vector<uint32_t> rows;
  for (uint32_t j = 0; j < census.rows(); ++j) {
    if (census.counts[j] >= kTableRules.fewest_holders &&
        (treatment.units != Side::kRows || treatment.row_spreads[j] > 0))
      rows.push_back(j);
  }
  return rows;
}

Mixture FirstGuess(const Census& census) {
  const Treatment& treatment = census.treatment;
  const bool by_row = treatment.units == Side::kRows;
  Mixture mixture{CandidateRows(census)};
  for (const uint32_t j : mixture.rows) {
    mixture.levels.push_back(by_row ? treatment.row_levels[j] : census.shift);
    mixture.spreads.push_back(by_row ? treatment.row_spreads[j] : census.scale);
  }
  mixture.site_variances.resize(mixture.size());
  return mixture;
}

void MoveUnits(std::span<const double> statistics, Mixture& mixture) {
  constexpr double kLeastWeight = 1e-6;  // far above the sums' rounding
  for (size_t i = 0; i < mixture.size(); ++i) {
    const std::span<const double> line = statistics.subspan(i * SiteUnitsAsk::kStatistics);
    if (line[SiteUnitsAsk::kMeanWeights] > kLeastWeight)
      mixture.levels[i] +=
          mixture.spreads[i] * line[SiteUnitsAsk::kMeans] / line[SiteUnitsAsk::kMeanWeights];
    if (line[SiteUnitsAsk::kSpreadWeights] > kLeastWeight)
      mixture.spreads[i] *=
          std::exp(line[SiteUnitsAsk::kSpreads] / line[SiteUnitsAsk::kSpreadWeights]);
  }
}

// Hiding one pair can make another rare. The sum over two levels is their count, and needs no
// hiding. Returns whether none is left.
StatusOr<bool> HideRarePairs(Federation& federation, const Census& census, Mixture& mixture) {
  constexpr int kMostPasses = 6;
  for (int pass = 0; pass < kMostPasses; ++pass) {
    ASSIGN_OR_RETURN(const Sums sums,
                     SumOverRecords(federation, census, PairCountsAsk{}, mixture, {}, "pairs"));
    const Matrix counts = FromTriangle(sums.moments.cells(), mixture.size());
    const size_t known = mixture.hidden_pairs.size();
    for (size_t i = 0; i < mixture.size(); ++i) {
      for (size_t l = 0; l <= i; ++l) {
        if (counts(i, l) == 0 || counts(i, l) >= census.withholding.min_columns) continue;
        uint32_t kept = mixture.rows[l];
        uint32_t hidden = mixture.rows[i];
        if (IsLevelRow(census.variables_of_levels, hidden)) std::swap(kept, hidden);
        if (!IsLevelRow(census.variables_of_levels, hidden))
          mixture.hidden_pairs.insert(mixture.hidden_pairs.end(), {kept, hidden});
      }
    }
    if (mixture.hidden_pairs.size() == known) return true;
  }
  return false;
}

// A category's commonest level is implied by the others.
Mixture WithoutNeedlessRows(const Census& census, std::span<const double> statistics,
                            const Mixture& all) {
  const auto holders = [&](size_t i) {
    return std::round(statistics[i * SiteUnitsAsk::kStatistics + SiteUnitsAsk::kHolders]);
  };
  std::map<uint32_t, size_t> commonest;
  for (size_t i = 0; i < all.size(); ++i) {
    if (!IsLevelRow(census.variables_of_levels, all.rows[i])) continue;
    size_t& best = commonest.emplace(census.variables_of_levels[all.rows[i]], i).first->second;
    if (holders(i) > holders(best)) best = i;
  }
  Mixture kept{.hidden_pairs = all.hidden_pairs, .own_units = all.own_units};
  for (size_t i = 0; i < all.size(); ++i) {
    const uint32_t j = all.rows[i];
    const bool is_level = IsLevelRow(census.variables_of_levels, j);
    if (is_level && commonest[census.variables_of_levels[j]] == i) {
      kept.references.push_back(j);
    } else if (holders(i) >= (is_level ? 1 : kTableRules.fewest_holders)) {
      kept.rows.push_back(j);
      kept.levels.push_back(all.levels[i]);
      kept.spreads.push_back(all.spreads[i]);
      const double repeaters =
          std::round(statistics[i * SiteUnitsAsk::kStatistics + SiteUnitsAsk::kRepeaters]);
      if (repeaters > 0 && repeaters < census.withholding.min_columns) kept.unrepeated.push_back(j);
    }
  }
  kept.site_variances.resize(kept.size());
  return kept;
}

}  // namespace

std::string ObjectionToMixture(const Census& census) {
  const std::vector<uint32_t> rows = CandidateRows(census);
  std::vector<uint32_t> categories;
  for (const uint32_t j : rows) {
    if (IsLevelRow(census.variables_of_levels, j))
      categories.push_back(census.variables_of_levels[j]);
  }
  std::ranges::sort(categories);
  const size_t variables =
      rows.size() - (std::unique(categories.begin(), categories.end()) - categories.begin());
  if (variables == 0) return "no row varies";
  if (variables > kMostMixtureVariables)
    return fmt::format("it has over {} variables and levels", kMostMixtureVariables);
  if (census.columns < kTableRules.fewest_people)
    return fmt::format("it has fewer than {} columns", kTableRules.fewest_people);
  if (census.entries <
      kTableRules.least_density * census.columns * static_cast<double>(rows.size()))
    return "too few of its cells have entries";
  return "";
}

Status SurveyTable(const JobOptions& job, Federation& federation, const Census& census,
                   TableProgress& table) {
  Mixture mixture = FirstGuess(census);
  mixture.own_units = job.site_offsets != "off" && census.nodes > 1;
  Sums sums;
  for (const double tolerance : kTableRules.tolerances) {
    ASSIGN_OR_RETURN(sums, SumOverRecords(federation, census, SiteUnitsAsk{{}, tolerance}, mixture,
                                          {}, "units"));
    MoveUnits(sums.moments.cells(), mixture);
    if (!mixture.own_units) break;
  }
  const bool withholds = census.withholding.min_columns > 1;
  bool has_rare_pairs = false;
  if (withholds) {
    ASSIGN_OR_RETURN(const bool are_hidden, HideRarePairs(federation, census, mixture));
    has_rare_pairs = !are_hidden;
  }
  table.nodes = census.nodes;
  table.people = std::round(kPeople.Of(sums));
  table.has_visits = kReturningPeople.Of(sums) >=
                     std::max<double>(census.withholding.min_columns, kFewestForSpread);
  table.mixture = WithoutNeedlessRows(census, sums.moments.cells(), mixture);
  const bool is_needed = job.insists_on_mixture() || table.has_visits ||
                         kCensoredEntries.Of(sums) > 0 || !table.mixture.references.empty();
  if (!is_needed &&
      table.people < kTableRules.people_for_a_variable * static_cast<double>(table.mixture.size()))
    table.mixture = {};
  // The moments of no more records than variables span just those records.
  if (!table.mixture.empty() && withholds &&
      (has_rare_pairs || table.people <= static_cast<double>(table.mixture.size()) + 1)) {
    table.mixture = {};
    federation.Remark("no_mixture",
                      "the table gets factors alone, with no mixture, since its moments would rest "
                      "on too few people",
                      Severity::kWarning);
  }
  return OkStatus();
}

}  // namespace fedmc::methods
