#include "node/families/table/site_units.h"

#include <cmath>
#include <numbers>

#include "common/sums/spread_sums.h"
#include "node/data/majority.h"

namespace fedmc::node {
namespace {

struct OwnUnits {
  double count = 0;
  double mean = 0;
  double spread = 0;
};

// The spread is from the mean absolute deviation, which a long tail moves less. But where most have
// one value, as in a rare flag, the tail is all that there is.
OwnUnits MeasureVariable(const Matrix& records, size_t place) {
  OwnUnits own;
  std::vector<double> values;
  for (size_t k = 0; k < records.rows(); ++k) {
    if (std::isnan(records(k, place))) continue;
    own.mean += (values.emplace_back(records(k, place)) - own.mean) / ++own.count;
  }
  if (own.count < 2) return own;
  for (const double value : values) own.spread += std::abs(value - own.mean);
  own.spread *= std::sqrt(std::numbers::pi / 2 / (own.count * (own.count - 1)));
  if (own.spread == 0 || !MajorityOf(values)) return own;
  double squares = 0;
  for (const double value : values) squares += std::pow((value - own.mean) / own.spread, 2);
  own.spread *= std::sqrt(squares / (own.count - 1));
  return own;
}

// Another case mix moves a level or narrows a spread. Another unit changes the spread, and either
// moves the level far, or scales it alike, or changes the spread beyond all reason.
bool IsInAnotherUnit(const OwnUnits& own, double level, double spread) {
  constexpr double kLeastRatio = 1.5;
  constexpr double kWideRatio = 4;
  constexpr double kWildRatio = 30;
  constexpr double kFarSpreads = 2;
  if (own.count < kFewestForSpread || own.spread <= 0) return false;
  const double ratio = std::log(own.spread) - std::log(spread);
  const double chance = 2 / std::sqrt(2 * own.count);
  const double change = std::abs(ratio) - chance;
  const bool scales_alike =
      own.mean > own.spread / 2 && level > spread / 2 &&
      std::abs(std::log(own.mean / level) - ratio) < std::log(kLeastRatio) + chance;
  return change > std::log(kWildRatio) || (change > std::log(kWideRatio) && scales_alike) ||
         (change > std::log(kLeastRatio) - chance / 2 &&
          std::abs(own.mean - level) > kFarSpreads * std::max(own.spread, spread));
}

// As ReadRecords, but with every level as it stands.
Matrix EntriesByRecord(const Mixture& mixture, const SparseColumns& data, size_t rows) {
  std::vector<uint32_t> places(rows, kNoPlace);
  for (uint32_t i = 0; i < mixture.size(); ++i) places[mixture.rows[i]] = i;
  Matrix records(data.columns(), mixture.size());
  std::ranges::fill(records.cells(), NAN);
  for (size_t k = 0; k < data.columns(); ++k) {
    for (uint64_t e = data.starts[k]; e < data.starts[k + 1]; ++e) {
      if (places[data.rows[e]] != kNoPlace) records(k, places[data.rows[e]]) = data.values[e];
    }
  }
  return records;
}

bool Holds(double value, bool is_level) { return is_level ? value > 0 : !std::isnan(value); }

}  // namespace

double FewestForSiteSums(const SharedModel& shared) {
  return std::max<double>(shared.withholding.min_columns, kFewestForSpread);
}

Sums SumSiteUnits(const Request& request, const SparseColumns& data,
                  const WorkingEntries& entries) {
  const Mixture& mixture = request.model.mixture;
  const Table& table = entries.table();
  const Matrix records = EntriesByRecord(mixture, data, table.row_ids.size());
  Sums sums = ZeroSums(request);
  std::vector<double> measured(mixture.size());
  for (const std::vector<uint32_t>& columns : table.notes.People(data.columns())) {
    const auto visits =
        std::ranges::count_if(columns, [&](uint32_t k) { return data.Column(k).size() > 0; });
    kPeople.In(sums) += visits > 0 ? 1 : 0;
    kReturningPeople.In(sums) += visits > 1 ? 1 : 0;
    for (size_t i = 0; i < mixture.size(); ++i) {
      const bool is_level = IsLevelRow(entries.levels(), mixture.rows[i]);
      const auto visits_with = [&](bool of_level) {
        return std::ranges::count_if(columns,
                                     [&](uint32_t k) { return Holds(records(k, i), of_level); });
      };
      const std::span<double> line = sums.moments.cells().subspan(i * SiteUnitsAsk::kStatistics);
      line[SiteUnitsAsk::kHolders] += visits_with(is_level) > 0 ? 1 : 0;
      line[SiteUnitsAsk::kRepeaters] += visits_with(false) > 1 ? 1 : 0;
      measured[i] += visits_with(false) > 0 ? 1 : 0;
    }
  }
  kCensoredEntries.In(sums) =
      static_cast<double>(std::ranges::count_if(table.notes.censored.rows, [&](uint32_t j) {
        return std::ranges::binary_search(mixture.rows, j);
      }));
  for (size_t i = 0; i < mixture.size(); ++i) {
    if (measured[i] < FewestForSiteSums(request.model)) continue;
    const std::span<double> line = sums.moments.cells().subspan(i * SiteUnitsAsk::kStatistics);
    const OwnUnits own = MeasureVariable(records, i);
    const double ratio = own.spread > 0 ? std::log(own.spread) - std::log(mixture.spreads[i]) : 0;
    const double weight = own.count / std::pow(1 + std::pow(ratio / request.column_radius(), 2), 2);
    line[SiteUnitsAsk::kMeanWeights] = weight;
    line[SiteUnitsAsk::kMeans] = weight * (own.mean - mixture.levels[i]) / mixture.spreads[i];
    line[SiteUnitsAsk::kSpreadWeights] = own.spread > 0 ? weight : 0;
    line[SiteUnitsAsk::kSpreads] = weight * ratio;
  }
  return sums;
}

Sums CountPairs(const Request& request, const SparseColumns& data, const WorkingEntries& entries) {
  const Mixture& mixture = request.model.mixture;
  Matrix records = EntriesByRecord(mixture, data, entries.table().row_ids.size());
  const auto holds = [&](uint32_t k, size_t i) {
    return Holds(records(k, i), IsLevelRow(entries.levels(), mixture.rows[i]));
  };
  const auto place_of = [&](uint32_t row) -> size_t {
    return std::ranges::find(mixture.rows, row) - mixture.rows.begin();
  };
  for (size_t pair = 0; pair < mixture.hidden_pairs.size(); pair += 2) {
    const size_t kept = place_of(mixture.hidden_pairs[pair]);
    const size_t hidden = place_of(mixture.hidden_pairs[pair + 1]);
    for (uint32_t k = 0; k < records.rows() && std::max(kept, hidden) < mixture.size(); ++k) {
      if (holds(k, kept)) records(k, hidden) = NAN;
    }
  }
  Sums sums = ZeroSums(request);
  std::vector<size_t> counted_for(sums.moments.size(), SIZE_MAX);
  for (const std::vector<uint32_t>& columns : entries.table().notes.People(data.columns())) {
    for (const uint32_t k : columns) {
      for (size_t i = 0; i < mixture.size(); ++i) {
        for (size_t l = 0; l <= i && holds(k, i); ++l) {
          const size_t at = TriangleSize(i) + l;
          if (holds(k, l) && std::exchange(counted_for[at], columns[0]) != columns[0])
            ++sums.moments(0, at);
        }
      }
    }
  }
  return sums;
}

SiteFit UnitsOfSite(const Mixture& mixture, const RecordLayout& layout, const Matrix& records) {
  constexpr double kFarLevel = 5;  // more than a normal offset can be
  SiteFit site{{}, mixture.levels, mixture.spreads};
  for (size_t i = 0; i < mixture.size() && mixture.own_units; ++i) {
    const OwnUnits own = MeasureVariable(records, i);
    if (own.count == 0 || layout.category_of[i] != kNoPlace) continue;
    const bool other_unit = IsInAnotherUnit(own, mixture.levels[i], mixture.spreads[i]);
    const bool is_far = std::abs(own.mean - mixture.levels[i]) >
                        kFarLevel * std::max(mixture.spreads[i], own.spread);
    if (other_unit || (is_far && own.count > 1)) site.levels[i] = own.mean;
    if (other_unit) site.spreads[i] = own.spread;
  }
  return site;
}

}  // namespace fedmc::node
