#include "node/families/table/group_scores.h"

#include <cmath>

#include "node/families/table/forecasts.h"
#include "node/families/table/site.h"

namespace fedmc::node {
namespace {

// One held-out cell, and what each group makes of it.
struct Trial {
  uint32_t cell;
  double value;  // standardised
  std::array<double, GroupScoresAsk::kRivals> means = {};
  std::array<double, kMostMixtureGroups> densities = {};
};

std::vector<Trial> TrialsOf(const History& history, const Matrix& truth, const RecordNotes& notes,
                            const Mixture& mixture, const Site& site) {
  std::vector<Trial> trials;
  for (const uint32_t cell : history.gaps) {
    const size_t place = cell % mixture.size();
    const uint32_t k = history.columns[cell / mixture.size()];
    if (!std::isnan(truth(k, place)) &&
        notes.CensoringOf(mixture.rows[place], k) == Censoring::kNone)
      trials.push_back(
          {cell, (truth(k, place) - site.fit.levels[place]) / site.fit.spreads[place]});
  }
  return trials;
}

// For a level, the probability of what was seen.
double DensityOf(const Trial& trial, const MemberForecast& forecast, const Site& site) {
  const size_t place = trial.cell % site.layout.size();
  if (site.layout.category_of[place] == kNoPlace) return forecast.Density(trial.cell, trial.value);
  return std::clamp(1 - std::abs(forecast.Mean(trial.cell) - trial.value) *
                            site.fit.spreads[place] / site.layout.one,
                    0.0, 1.0);
}

void ForecastTrials(const Site& site, std::vector<std::vector<Trial>>& trials) {
  MemberForecast forecast;
  for (size_t i = 0; i < site.members.size(); ++i) {
    const Member& member = site.members[i];
    const double share =
        1 / static_cast<double>(std::ranges::count(site.members, member.group, &Member::group));
    const std::vector<SiteComponent> components =
        ComponentsAt(member, site.fit.offsets.row(i), site.layout, site.histories);
    for (size_t h = 0; h < trials.size(); ++h) {
      if (!trials[h].empty()) forecast.Set(components, site.histories[h], site.layout);
      for (Trial& trial : trials[h]) {
        trial.means[member.group] += share * forecast.Mean(trial.cell);
        trial.densities[member.group] += share * DensityOf(trial, forecast, site);
      }
    }
  }
}

}  // namespace

Sums ScoreGroups(const Request& request, const Model& factors, Workspace& work) {
  // In standard deviations and in nats, so that no one entry decides.
  constexpr double kLargestError = 8;
  constexpr double kLargestLead = 5;
  constexpr double kLeastDensity = 1e-6;
  const Mixture& mixture = request.model.mixture;
  const Table& table = work.entries.table();
  const SparseColumns& data = work.EntriesFor(request);
  const Site site(request.model, table, data, request.split.solve, /*for_sums=*/true);
  const Matrix truth = ReadRecords(site.layout, data, request.split.test);
  std::vector<std::vector<Trial>> trials;
  for (const History& history : site.histories)
    trials.push_back(TrialsOf(history, truth, table.notes, mixture, site));
  ForecastTrials(site, trials);

  Sums sums = ZeroSums(request);
  const std::span<double> statistics = sums.moments.cells();
  const size_t order = mixture.size();
  for (size_t h = 0; h < trials.size(); ++h) {
    for (Trial& trial : trials[h]) {
      const size_t place = trial.cell % order;
      const double fitted =
          factors.Predict(mixture.rows[place], site.histories[h].columns[trial.cell / order]);
      const bool is_level = site.layout.category_of[place] != kNoPlace;
      // The factors never fill a level, so they are not judged on one.
      trial.means.back() =
          is_level ? trial.means[0]
                   : (request.model.treatment.Transform(fitted) - site.fit.levels[place]) /
                         site.fit.spreads[place];
      // A level's error counts as that of an even chance.
      const double unit = is_level ? 2 * site.fit.spreads[place] / site.layout.one : 1;
      for (double& mean : trial.means)
        mean = std::isnan(mean)
                   ? kLargestError
                   : std::clamp(unit * (mean - trial.value), -kLargestError, kLargestError);
      for (size_t i = 0; i < GroupScoresAsk::kLeads; ++i)
        statistics[i] +=
            trial.means[i / GroupScoresAsk::kRivals] * trial.means[i % GroupScoresAsk::kRivals];
      for (size_t group = 0; group < kMostMixtureGroups; ++group) {
        const double lead = std::clamp(std::log((trial.densities[group] + kLeastDensity) /
                                                (trial.densities[0] + kLeastDensity)),
                                       -kLargestLead, kLargestLead);
        statistics[GroupScoresAsk::kLeads + group] += lead;
        statistics[GroupScoresAsk::kLeadSquares + group] += lead * lead;
      }
      ++sums.test_entries;
    }
  }
  return sums;
}

}  // namespace fedmc::node
