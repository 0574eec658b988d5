#include "node/model/new_columns.h"

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/screening/gross_values.h"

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

}  // namespace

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
  return data;
}

}  // namespace fedmc
