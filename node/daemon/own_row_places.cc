#include "node/daemon/own_row_places.h"

#include <algorithm>

#include "common/time/timeline.h"
#include "node/input/id_index.h"
#include "node/input/row_times.h"
#include "node/model/factor_path.h"

namespace fedmc {
namespace {

bool GivesTimes(TimeReading reading) {
  return IsDated(reading) || reading == TimeReading::kNumbers;
}

std::string CommonSpelling(double time, TimeReading reading) {
  return IsDated(reading) ? SpellInIso(time) : fmt::format("{}", time);
}

}  // namespace

StatusOr<Ids> IdsToMatch(v1::RowsRound::Spelling spelling, Table& table) {
  TimeReading reading = TimeReading::kNone;
  if (spelling != v1::RowsRound::VERBATIM) {
    ASSIGN_OR_RETURN(reading,
                     ChooseTimeReading(table.row_ids, spelling == v1::RowsRound::DATES_OR_NUMBERS,
                                       table.field_order.dates));
  }
  if (IsDated(reading)) table.field_order.dates = reading;
  const std::vector<double> times =
      GivesTimes(reading) ? TimesOf(table.row_ids, reading) : std::vector<double>();
  const std::vector<uint64_t> counts = table.data.RowCounts(table.row_ids.size());
  Ids ids;
  for (size_t j = 0; j < counts.size(); ++j) {
    if (counts[j] > 0)
      ids.push_back(times.empty() ? table.row_ids[j] : CommonSpelling(times[j], reading));
  }
  if (times.empty()) return ids;
  std::ranges::sort(ids);
  ids.erase(std::unique(ids.begin(), ids.end()), ids.end());
  return ids;
}

StatusOr<OwnRowPlaces> OwnRowPlaces::AddTo(Ids& catalogue, TimeReading reading,
                                           const Table& table) {
  OwnRowPlaces own;
  const std::vector<double> shared =
      GivesTimes(reading) ? TimesOf(catalogue, reading) : std::vector<double>();
  if (shared.empty()) {
    const std::vector<uint32_t> found = IdIndex(catalogue).FindAll(table.row_ids);
    for (size_t j = 0; j < found.size(); ++j) {
      if (found[j] != kUnknownId) continue;
      own.places_.rows.push_back(catalogue.size());
      catalogue.push_back(table.row_ids[j]);
    }
    return own;
  }
  if (std::ranges::adjacent_find(shared, std::greater_equal()) != shared.end())
    return FederationError("the center sent a catalogue whose times are out of order");
  ASSIGN_OR_RETURN(
      const TimeReading own_reading,
      ReadingAgainst(table.row_ids, table.field_order.dates, TimeReading::kNone, reading, shared));
  for (const std::string& id : table.row_ids) {
    const std::optional<double> time = TimeOf(id, own_reading);
    if (time && PlaceOfTime(shared, *time) == kUnknownId)
      catalogue.push_back(CommonSpelling(*time, reading));
  }
  PutInOrder(reading, catalogue);
  own.times_ = TimesOf(catalogue, reading);
  if (own.times_.empty()) return InputError("some of its times are out of range");
  for (uint32_t j = 0; j < own.times_.size(); ++j) {
    if (PlaceOfTime(shared, own.times_[j]) == kUnknownId) own.places_.rows.push_back(j);
  }
  return own;
}

uint64_t OwnRowPlaces::EntriesIn(const Table& table) const {
  const std::vector<bool> own = places_.Marks(table.row_ids.size());
  return std::ranges::count_if(table.data.rows, [&](uint32_t j) { return own[j]; });
}

std::vector<double> OwnRowPlaces::Widened(const std::vector<double>& numbers, double filler) const {
  if (numbers.empty()) return {};
  Matrix wide = places_.Widened({numbers.size(), 1, numbers});
  for (const uint32_t j : places_.rows) wide(j, 0) = filler;
  return {wide.cells().begin(), wide.cells().end()};
}

// U at an own time lies between its neighbours. Beyond them it is 0, and the series takes over.
void OwnRowPlaces::FillInTime(SharedModel& model) const {
  Model narrow;
  narrow.shared = model;
  FillWithheldRows(narrow.shared);
  const FactorPath path(narrow);
  model.u = places_.Widened(std::move(model.u));
  for (const uint32_t j : places_.rows) {
    if (path.Spans(times_[j])) std::ranges::copy(path.FactorsAt(times_[j]), model.u.row(j).begin());
  }
  model.timing.times = times_;
  if (model.timing.doubt.rows() > 0)
    model.timing.doubt = places_.Widened(std::move(model.timing.doubt));
}

void OwnRowPlaces::Widen(SharedModel& model) const {
  if (size() == 0) return;
  std::vector<double> withheld(model.u.rows());
  for (const uint32_t j : model.withholding.rows) withheld[j] = 1;
  withheld = Widened(withheld, 1);
  if (model.IsTimed() && !times_.empty()) {
    FillInTime(model);
  } else {
    model.u = places_.Widened(std::move(model.u));
  }
  model.withholding.rows.clear();
  for (uint32_t j = 0; j < withheld.size(); ++j) {
    if (withheld[j] != 0) model.withholding.rows.push_back(j);
  }
  if (model.variance.rows() > 0) model.variance = places_.Widened(std::move(model.variance));
  if (model.variance_rule) model.variance_rule->counts = Widened(model.variance_rule->counts, 0);
  model.treatment.row_levels = Widened(model.treatment.row_levels, model.shift);
  model.treatment.row_spreads = Widened(model.treatment.row_spreads, kUnmeasured);
  model.row_weights = Widened(model.row_weights, 1);
  model.ranking.popularity = Widened(model.ranking.popularity, 0);
}

void OwnRowPlaces::Widen(Request& request) const {
  if (request.ask == Ask::kStepColumns) return;
  Widen(request.model);
  if (request.probe.rows() > 0) request.probe = places_.Widened(std::move(request.probe));
}

}  // namespace fedmc
