#include "node/upkeep/own_row_places.h"

#include <algorithm>

#include "common/base/limits.h"
#include "common/time/timeline.h"
#include "node/families/families.h"
#include "node/input/id_index.h"
#include "node/input/row_times.h"

namespace fedmc::node {

bool GivesTimes(TimeReading reading) {
  return IsDated(reading) || reading == TimeReading::kNumbers;
}

std::string CommonSpelling(double time, TimeReading reading) {
  return IsDated(reading) ? SpellInIso(time) : fmt::format("{}", time);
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
  if (!Ascend(shared))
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

void OwnRowPlaces::AddUnused(const Ids& ids, const Table& table, Ids& catalogue) {
  const std::vector<uint32_t> listed = IdIndex(catalogue).FindAll(ids);
  const std::vector<uint32_t> held = IdIndex(table.row_ids).FindAll(ids);
  const std::vector<uint64_t> counts = table.data.RowCounts(table.row_ids.size());
  for (size_t i = 0; i < ids.size() && catalogue.size() < kMaxIds; ++i) {
    if (listed[i] != kUnknownId || (held[i] != kUnknownId && counts[held[i]] > 0)) continue;
    places_.rows.push_back(catalogue.size());
    catalogue.push_back(ids[i]);
  }
}

uint64_t OwnRowPlaces::EntriesIn(const Table& table) const {
  const std::vector<bool> own = places_.Marks(table.row_ids.size());
  return std::ranges::count_if(table.data.rows, [&](uint32_t j) { return own[j]; });
}

void OwnRowPlaces::Widen(const ModelField& field) const {
  const std::span<const double> cells = field.cells();
  Matrix wide = places_.Widened({field.rows(), field.width(), {cells.begin(), cells.end()}});
  for (const uint32_t j : places_.rows) std::ranges::fill(wide.row(j), field.row_filler.value());
  const size_t rows = wide.rows();
  field.SetRows(rows, wide.CopyCells());
}

void OwnRowPlaces::Widen(SharedModel& model) const {
  if (size() == 0) return;
  std::vector<double> own_times;
  for (size_t i = 0; i < size() && !times_.empty(); ++i)
    own_times.push_back(times_[places_.rows[i]]);
  const Matrix own_factors = FamilyOf(model.kind).FactorsAt(model, own_times);
  std::vector<double> withheld(model.u.rows());
  for (const uint32_t j : model.withholding.rows) withheld[j] = 1;

  Widen(PerRow("withheld", &withheld, 1));
  for (const ModelField& field : WithRows(model.Fields())) Widen(field);
  model.withholding.rows.clear();
  for (uint32_t j = 0; j < withheld.size(); ++j) {
    if (withheld[j] != 0) model.withholding.rows.push_back(j);
  }
  if (own_factors.rows() == 0) return;
  model.timing.times = times_;
  for (size_t i = 0; i < size(); ++i)
    std::ranges::copy(own_factors.row(i), model.u.row(places_.rows[i]).begin());
}

void OwnRowPlaces::Widen(Request& request) const {
  if (request.Is<StepColumnsAsk>()) return;
  Widen(request.model);
  if (Matrix* probe = request.Fields().probe) *probe = places_.Widened(std::move(*probe));
}

}  // namespace fedmc::node
