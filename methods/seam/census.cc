#include "methods/seam/census.h"

#include <cmath>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/sums/spread_sums.h"
#include "common/time/timeline.h"

namespace fedmc::methods {
namespace {

Status NoEntries() { return InputError("no node has an entry in a row of the catalogue"); }

// Values cannot be fitted if any node has none, and there is no use in it if all are 1.
Status CheckForValues(const Sums& sums) {
  const double valueless = kValuelessNodes.Of(sums);
  const double all_ones = kAllOnesNodes.Of(sums);
  if (valueless == 0 && all_ones < sums.nodes) return OkStatus();
  return valueless + all_ones < sums.nodes
             ? WithReason(Reason::kSomeHoldNoValues,
                          NumericalError("some nodes' entries have no values"))
             : WithReason(Reason::kNoValues,
                          NumericalError("the entries have no values, or all are 1"));
}

// Sets the `counts` of those rows to 0.
void WithholdBelow(double fewest, Matrix& counts, Census& census) {
  census.withholding.rows.clear();
  for (const uint32_t j : RowsBelow(fewest, counts)) {
    census.entries -= counts(j, 0);
    census.Withhold(j, std::exchange(counts(j, 0), 0));
  }
}

// A row that was withheld stays so. Returns how many nodes were counted.
StatusOr<double> WithholdRareRows(Federation& federation, bool yields_to_ranking, Census& census) {
  Request request{CountAsk{}, census.BlankModel(0, false)};
  request.model.treatment = census.treatment.ForCounting();
  ASSIGN_OR_RETURN(Sums sums, federation.Sum(request, {"count"}));
  if (sums.entries + census.withheld_entries == 0) return NoEntries();
  if (yields_to_ranking) RETURN_IF_ERROR(CheckForValues(sums));
  census.columns = sums.columns;
  census.entries = sums.entries;
  WithholdBelow(census.withholding.min_columns, sums.rows, census);
  // So few rows cannot show the columns' units, and would only mislead each node's fit of the rest.
  if (census.SharedRows() < static_cast<size_t>(kFewestForSpread) &&
      census.entries < census.withheld_entries)
    WithholdBelow(INFINITY, sums.rows, census);
  TellOfWithholding(federation, census, /*noisy=*/false);
  if (census.entries == 0) return NothingShared();
  return sums.nodes;
}

StatusOr<Sums> SumValues(Federation& federation, const Split& split, const Census& census) {
  return federation.Sum(
      {CensusAsk{}, census.BlankModel(0, false), {split.parts, split.solve, {0, split.parts}, {}}},
      {"setup"});
}

// Gaps that are copied from an outage hold out half of a row or more at once, and so does the
// latest period of a new row. What is left of it must not be so few entries that a sum shows them.
// Returns whether there were such rows.
bool WithholdThinnedRows(const Sums& sums, Census& census) {
  if (!census.treatment.ordered && kLatestNodes.Of(sums) == 0) return false;
  const double step = census.treatment.CountingStep();
  std::vector<uint32_t>& withheld = census.withholding.rows;
  const size_t before = withheld.size();
  for (uint32_t j = 0; j < census.rows(); ++j) {
    const double all = step * sums.rows(j, 0);
    const double left = step * sums.rows(j, 1);
    if (left == 0 || left >= census.withholding.min_columns || 2 * left > all) continue;
    census.Withhold(j, std::round(all));
  }
  std::ranges::sort(withheld);
  return withheld.size() > before;
}

// `vetted` is the size of the cohort that the rows were withheld for, or 0.
StatusOr<Sums> CountAndSum(Federation& federation, const Split& split, double vetted,
                           bool yields_to_ranking, Census& census) {
  const bool withholds = census.withholding.min_columns > 1;
  Sums sums;
  do {
    if (withholds && (vetted == 0 || sums.nodes > 0)) {
      ASSIGN_OR_RETURN(vetted, WithholdRareRows(federation, yields_to_ranking, census));
    }
    ASSIGN_OR_RETURN(sums, SumValues(federation, split, census));
  } while (withholds && (sums.nodes != vetted || WithholdThinnedRows(sums, census)));
  if (sums.entries == 0) return NoEntries();
  if (yields_to_ranking) RETURN_IF_ERROR(CheckForValues(sums));
  census.nodes = sums.nodes;
  census.latest_nodes = kLatestNodes.Of(sums);
  census.entries = sums.entries;
  census.columns = sums.columns;
  if (census.first_columns == 0) census.first_columns = sums.columns;
  const double step = census.treatment.CountingStep();
  for (size_t j = 0; j < census.rows(); ++j) {
    census.counts[j] = step * sums.rows(j, 0);
    census.solve_counts[j] = step * sums.rows(j, 1);
  }
  return sums;
}

}  // namespace

void TellOfWithholding(Federation& federation, const Census& census, bool noisy) {
  const double all = census.entries + census.withheld_entries;
  const std::string alarm = AlarmAtWithholding(census.withheld_entries, all);
  federation.Remark(
      alarm.empty() ? "withheld" : "mostly_withheld",
      fmt::format("withheld {} with {} ({:.1f}% of all), each{} in fewer than {} columns{}; "
                  "min_row_columns sets that, here or in a node's policy{}",
                  Count(static_cast<uint64_t>(census.withheld_rows), "row"),
                  Count(static_cast<uint64_t>(census.withheld_entries), "entry", "entries"),
                  100 * census.withheld_entries / all, noisy ? " by its noisy count" : "",
                  census.withholding.min_columns,
                  census.entries == 0 ? " or among too few that were left" : "", alarm),
      alarm.empty() ? Severity::kInfo : Severity::kWarning);
}

Status TakeCensus(Federation& federation, const Split& split, bool centred, Census& census,
                  bool yields_to_ranking) {
  constexpr int kMostPasses = 3;
  for (int pass = 1; pass <= kMostPasses; ++pass) {
    ASSIGN_OR_RETURN(const Sums sums, CountAndSum(federation, split, pass == 1 ? 0 : census.nodes,
                                                  yields_to_ranking, census));
    const double magnitude = sums.absolute_sum / sums.entries;
    if (magnitude > 1e100 || (magnitude > 0 && magnitude < 1e-100)) {
      census.scale = std::max(census.scale * magnitude, 1e-300);
      continue;
    }
    const double mean = centred ? sums.value_sum / sums.entries : 0;
    const double mean_square = sums.squared_error / sums.entries;
    const double variance = mean_square - mean * mean;
    census.shift += census.scale * mean;
    // A variance far below the mean square is mostly rounding; about the mean it will be exact.
    if (variance < 1e-4 * mean_square && pass < kMostPasses) continue;
    if (variance > 0) census.scale = std::max(census.scale * std::sqrt(variance), 1e-300);
    break;
  }
  return OkStatus();
}

Status Recount(Federation& federation, const Split& split, Census& census) {
  return CountAndSum(federation, split, 0, /*yields_to_ranking=*/false, census).status();
}

SharedModel Census::BlankModel(size_t rank, bool offsets) const {
  const size_t width = rank + (offsets ? 1 : 0);
  SharedModel model{shift, scale, offsets, Matrix(rows(), width), std::vector<double>(width),
                    0,     {}};
  Describe(model);
  return model;
}

void Census::Describe(SharedModel& model) const {
  model.kind = kind;
  model.treatment = treatment;
  model.withholding = withholding;
  model.columns = columns;
}

size_t Census::FeasibleRank(int rank) const {
  return std::min({static_cast<size_t>(rank), std::max<size_t>(SharedRows(), 1),
                   static_cast<size_t>(std::max(columns, 1.0)), kMaxFactorCells / rows(),
                   AllowedRank()});
}

void Census::ReadTimes(const Ids& row_ids, TimeReading reading) {
  times = TimesOf(row_ids, reading);
  dated = IsDated(reading);
}

void Census::Withhold(uint32_t row, double count) {
  withholding.rows.push_back(row);
  counts[row] = solve_counts[row] = 0;
  withheld_rows += count > 0 ? 1 : 0;
  withheld_entries += count;
}

}  // namespace fedmc::methods
