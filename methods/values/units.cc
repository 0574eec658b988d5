#include "methods/values/units.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "methods/values/rules.h"

namespace fedmc::methods {
namespace {

double Total(const std::vector<double>& counts) {
  return std::accumulate(counts.begin(), counts.end(), 0.0);
}

Matrix MarkLongRows(const std::vector<double>& counts) {
  Matrix marks(counts.size(), 1);
  for (size_t j = 0; j < counts.size(); ++j) marks(j, 0) = counts[j] >= kFewestForSpread ? 1 : 0;
  return marks;
}

Request SpreadsRequest(Request request, Matrix marks) {
  request.ask = SpreadsAsk{std::move(marks)};
  request.split.test = {};

  request.precision.summed = Precision::kFull;
  return request;
}

SpreadSums OfColumns(const Sums& sums) {
  return {sums.spread_entries, sums.log_spread, sums.log_spread_squares};
}

// Finds each row's level and spread. One fixed-point unit serves all rows, so a row that varies far
// less than the others is lost in it at first. That row is measured again, in finer units.
class RowGauge {
 public:
  RowGauge(const Census& census, const TrainingSet& sample, bool centred)
      : census_(census),
        sample_(sample),
        centred_(centred),
        open_(MarkLongRows(sample.counts)),
        treatment_(census.treatment) {
    treatment_.units = Side::kRows;
    treatment_.row_levels.assign(census.rows(), census.shift);
    treatment_.row_spreads.assign(census.rows(), census.scale);
  }

  Request NextRequest() const {
    Request request;
    request.model = census_.BlankModel(0, false);
    if (passes_ > 0) request.model.treatment = treatment_;
    request.split = sample_.split;
    request.precision.sent = 1;  // the marks
    return SpreadsRequest(std::move(request), open_);
  }

  void Learn(const Sums& sums) {
    constexpr double kResolution = 1e-9;     // of a variance, against the sums that it comes from
    constexpr double kFinestSpread = 1e-14;  // against the level, or in the end against 1
    ++passes_;
    for (size_t j = 0; j < open_.rows(); ++j) {
      if (open_(j, 0) == 0) continue;
      const double count = sample_.counts[j];
      const double mean = centred_ ? sums.rows(j, 0) / count : 0;
      const double variance = (sums.rows(j, 1) - count * mean * mean) / (count - 1);
      const double least = kResolution * (sums.entries / count + mean * mean);
      double& level = treatment_.row_levels[j];
      double& spread = treatment_.row_spreads[j];
      level += spread * mean;
      spread *= std::sqrt(std::max(variance, least));
      if (variance > least) {
        const double relative = std::pow(spread / census_.scale, 2);
        spreads_.AddByLogarithm(count, std::isnormal(relative)
                                           ? std::log(relative)
                                           : 2 * (std::log(spread) - std::log(census_.scale)));
      } else if ((passes_ >= kRules.most_row_passes && spread < kFinestSpread) ||
                 spread < kFinestSpread * std::abs(level)) {
        spread = 0;
      } else {
        continue;
      }
      open_(j, 0) = 0;
    }
  }

  // In the rows that are still to be measured.
  double OpenEntries() const {
    return std::inner_product(sample_.counts.begin(), sample_.counts.end(), open_.cells().begin(),
                              0.0);
  }
  const SpreadSums& spreads() const { return spreads_; }

  // The level and the spread of all values suit a row that is too short to measure, or to be
  // called constant, only if the rows hardly differ. Otherwise each node must see to that row.
  Treatment Finish() && {
    const bool alike = spreads_.Mean() > -kRules.least_narrowing;
    for (size_t j = 0; j < open_.rows(); ++j) {
      const double count = sample_.counts[j];
      double& spread = treatment_.row_spreads[j];
      if (count >= kFewestForSpread && (spread > 0 || count >= kFewestForConstant)) continue;
      treatment_.row_levels[j] = census_.shift;
      spread = alike ? census_.scale : kUnmeasured;
    }
    return std::move(treatment_);
  }

 private:
  const Census& census_;
  const TrainingSet& sample_;
  bool centred_;
  Matrix open_;
  Treatment treatment_;
  SpreadSums spreads_;
  int passes_ = 0;
};

bool RowsAreLongEnough(const Census& census, const TrainingSet& sample) {
  const auto rows = RowsWithEntries(sample.counts);
  return rows <= census.columns || Total(sample.counts) >= kRules.long_row * rows;
}

// The side whose lines are far narrower than the other's, and differ among themselves or are
// dwarfed by the spread of all values. A line that was not measured counts as being as wide as all
// the values.
Side SideWithUnits(const SpreadSums& rows, const SpreadSums& columns, double entries,
                   const Census& census, const TrainingSet& sample) {
  const double narrower_rows = (columns.logarithms - rows.logarithms) / entries;
  if (std::abs(narrower_rows) < kRules.least_narrowing) return Side::kNone;
  const SpreadSums& narrow = narrower_rows > 0 ? rows : columns;
  // The entries of short lines are not measured either, but a stuck sensor has about its share.
  double unmeasured = entries - narrow.entries;
  for (const double count : sample.counts)
    unmeasured -= narrower_rows > 0 && count < kFewestForSpread ? count : 0;
  const double lines = narrower_rows > 0 ? RowsWithEntries(sample.counts) : census.columns;
  const bool has_constants = unmeasured >= std::max(kFewestForConstant, entries / lines / 4);
  const bool is_dwarfed =
      -narrow.Mean() > (has_constants ? kRules.narrowing_by_constants : kRules.narrowing_by_levels);
  if (narrow.Dispersion() < kRules.least_dispersion && !is_dwarfed) return Side::kNone;
  return narrower_rows > 0 ? Side::kRows : Side::kColumns;
}

}  // namespace

Treatment FirstTreatment(const JobOptions& job, const Federation& federation) {
  return {.screened = job.robust == "on" || (job.robust == "auto" && job.tunes() &&
                                             federation.Offers(Feature::kTreatedValues)),
          .log = job.transform == "log"};
}

bool MayScale(const JobOptions& job, const Federation& federation, Side side) {
  return job.scale == NameOf(side) ||
         (job.scale == "auto" && job.tunes() && federation.Offers(Feature::kTreatedValues));
}

Status ChooseUnits(const JobOptions& job, Federation& federation, const TrainingSet& sample,
                   Census& census) {
  const bool by_row =
      job.scale == "rows" || (MayScale(job, federation, Side::kRows) && !census.treatment.ordered &&
                              RowsAreLongEnough(census, sample));
  if (!by_row && !MayScale(job, federation, Side::kColumns)) return OkStatus();
  RowGauge rows(census, sample, !job.no_biases);
  Request first = rows.NextRequest();
  if (!by_row) first.ask = SpreadsAsk{};
  ASSIGN_OR_RETURN(const Sums sums, federation.Sum(first, {"setup"}));
  const auto refine_rows = [&](double unmeasured_entries) -> Status {
    while (rows.OpenEntries() > unmeasured_entries) {
      ASSIGN_OR_RETURN(const Sums finer, federation.Sum(rows.NextRequest(), {"setup"}));
      rows.Learn(finer);
    }
    return OkStatus();
  };
  if (by_row) {
    rows.Learn(sums);
    RETURN_IF_ERROR(refine_rows(kRules.unmeasured_share * sums.entries));
  }

  const Side side = job.scale == "auto" ? SideWithUnits(rows.spreads(), OfColumns(sums),
                                                        sums.entries, census, sample)
                    : by_row            ? Side::kRows
                                        : Side::kColumns;
  if (side == Side::kRows) {
    RETURN_IF_ERROR(refine_rows(0));
    census.typical_spread = std::exp(rows.spreads().Mean());
    census.treatment = std::move(rows).Finish();
  } else if (side == Side::kColumns) {
    census.typical_spread = std::exp(OfColumns(sums).Mean());
    census.treatment.units = side;
  }
  return OkStatus();
}

StatusOr<SpreadSums> MeasureResiduals(Federation& federation, Request request,
                                      const TrainingSet& sample, Side side) {
  request = SpreadsRequest(std::move(request),
                           side == Side::kRows ? MarkLongRows(sample.counts) : Matrix());
  ASSIGN_OR_RETURN(const Sums sums, federation.Sum(request, {"probe"}));
  if (side == Side::kColumns) return OfColumns(sums);
  SpreadSums spreads;
  for (size_t j = 0; j < sums.rows.rows(); ++j) {
    if (sums.rows(j, 1) > 0) spreads.Add(sample.counts[j], sums.rows(j, 1) / sample.counts[j]);
  }
  return spreads;
}

}  // namespace fedmc::methods
