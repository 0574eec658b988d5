#include "node/model/new_columns.h"

#include "common/base/log.h"
#include "common/base/process.h"
#include "common/base/text.h"
#include "node/ranking/interactions.h"
#include "node/screening/gross_values.h"
#include "node/screening/working_entries.h"

namespace fedmc {
namespace {

// One new record shows nothing of what is usual, but the model does. Only a column that has units
// of its own must speak for itself.
std::vector<uint64_t> FindGross(const Model& model, const SparseColumns& data) {
  constexpr double kGrossSpreads = 30;
  const Treatment& treatment = model.shared.treatment;
  if (treatment.units == Side::kColumns) return FindGrossValues(data, model.row_ids.size());
  std::vector<uint64_t> gross;
  for (uint64_t e = 0; e < data.entries(); ++e) {
    const ColumnTraits units = model.UnitsAt(data.rows[e], kUnknownId);
    if (std::abs(treatment.Transform(data.values[e]) - units.level) * PerSpread(units.spread) >
        kGrossSpreads)
      gross.push_back(e);
  }
  return gross;
}

// A ranking model sums over all its rows, so the other nodes' versions of the withheld ones must
// go.
SharedModel AsSeenBy(uint32_t column, const Model& model) {
  SharedModel shared = model.shared;
  std::vector<double> popularity(shared.ranking.popularity.size());
  for (uint32_t j = 0; j < model.row_ids.size(); ++j)
    popularity[model.PlaceOf(j, column)] = shared.ranking.popularity[model.PlaceOf(j, column)];
  shared.ranking.popularity = std::move(popularity);
  return shared;
}

SparseColumns TreatNewColumns(const Model& model, const Table& table) {
  const Treatment& treatment = model.shared.treatment;
  const std::vector<uint64_t> gross =
      treatment.screened ? FindGross(model, table.data) : std::vector<uint64_t>();
  std::vector<std::string> named;
  for (const Cell& cell : CellsAt(table.data, gross))
    named.push_back(fmt::format("{} in {}", cell.value, NameCell(table, cell.row, cell.column)));
  if (!named.empty())
    Warn("{} set aside as gross: {}", Count(named.size(), "new value was", "new values were"),
         JoinFirst(named, "; "));
  SparseColumns data = Without(table.data, gross);
  for (double& value : data.values) value = treatment.Transform(value);
  KeepWithinRange(model, data);
  return data;
}

}  // namespace

StatusOr<SolvedColumns> SolveColumns(const Model& model, const Table& table, uint32_t sibling) {
  const bool ranks = model.shared.IsRanking();
  if (model.shared.treatment.log) RETURN_IF_ERROR(CheckTransform(table));
  const ColumnTraits usual =
      ranks ? model.traits[sibling == kUnknownId ? 0 : sibling] : ColumnTraits{};
  SolvedColumns solved{
      {}, ranks ? WeighInteractions(table.data, usual) : TreatNewColumns(model, table)};
  SparseColumns placed = solved.treated;
  for (uint32_t& row : placed.rows) row = model.PlaceOf(row, sibling);
  Kernel kernel(AvailableCores());
  solved.fits = ranks ? ColumnFits{kernel.Solve(placed, AsSeenBy(sibling, model)),
                                   std::vector(placed.columns(), usual)}
                      : kernel.Fit(placed, model.shared, model.traits);
  if (!AllFinite(solved.fits.b.cells()))
    return NumericalError("the new entries have no finite fit");
  return solved;
}

void AppendMerged(const SparseColumns& held, EntryRange held_range, const SparseColumns& added,
                  EntryRange added_range, bool adds_up, SparseColumns& merged) {
  while (held_range.size() + added_range.size() > 0) {
    const uint32_t held_row = held_range.size() > 0 ? held.rows[held_range.begin] : kUnknownId;
    const uint32_t added_row = added_range.size() > 0 ? added.rows[added_range.begin] : kUnknownId;
    double value = held_row <= added_row ? held.values[held_range.begin++] : 0;
    if (added_row <= held_row)
      value = BoundedSum(adds_up ? value : 0, added.values[added_range.begin++]);
    merged.rows.push_back(std::min(held_row, added_row));
    merged.values.push_back(value);
  }
  merged.starts.push_back(merged.entries());
}

}  // namespace fedmc
