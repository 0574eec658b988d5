#include "node/families/values/values_scorer.h"

#include <cmath>

#include "common/base/log.h"
#include "common/base/text.h"
#include "node/families/values/posterior.h"

namespace fedmc::node {
namespace {

// One new record shows nothing of what is usual, but the model does. Only a column that has units
// of its own must speak for itself.
std::vector<uint64_t> FindGross(const Model& model, const SparseColumns& data) {
  constexpr double kGrossSpreads = 30;
  const Treatment& treatment = model.shared.treatment;
  if (treatment.units == Side::kColumns) return FindGrossValues(data, model.row_ids.size());
  std::vector<uint64_t> gross;
  for (uint64_t e = 0; e < data.entries(); ++e) {
    const ColumnTraits units = model.UnitsAt(data.rows[e], {});
    if (std::abs(treatment.Transform(data.values[e]) - units.level) *
            ReciprocalOrZero(units.spread) >
        kGrossSpreads)
      gross.push_back(e);
  }
  return gross;
}

SparseColumns TreatNewColumns(const Model& model, const NewColumns& columns) {
  const Treatment& treatment = model.shared.treatment;
  const std::vector<uint64_t> gross =
      treatment.screened ? FindGross(model, columns.data) : std::vector<uint64_t>();
  std::vector<std::string> named;
  for (const Cell& cell : CellsAt(columns.data, gross))
    named.push_back(fmt::format("{} in {}", cell.value, columns.name_cell(cell.row, cell.column)));
  if (!named.empty())
    Warn("{} set aside as too extreme: {}", Count(named.size(), "new value was", "new values were"),
         JoinFirst(named, "; "));
  SparseColumns data = Without(columns.data, gross);
  for (double& value : data.values) value = treatment.Transform(value);
  KeepWithinRange(model, data);
  return data;
}

}  // namespace

StatusOr<std::vector<FoldedColumn>> ValuesScorer::Solve(const NewColumns& columns) const {
  const SharedModel& shared = trained().shared;
  if (shared.treatment.log) RETURN_IF_ERROR(CheckTransform(columns.data, columns.name_cell));
  const SparseColumns treated = TreatNewColumns(trained(), columns);
  ASSIGN_OR_RETURN(
      std::vector<FoldedColumn> solved,
      SolveTreated(columns, treated, columns.data, 0, [&] { return objective_of_(shared); }));
  for (size_t i = 0; i < solved.size(); ++i) Finish(treated, treated.Column(i), solved[i]);
  return solved;
}

StatusOr<std::unique_ptr<const Uncertainty>> ValuesScorer::OpenUncertainty(
    const SparseColumns& data, PartRange parts) const {
  return std::make_unique<const Posterior>(trained(), data, parts);
}

}  // namespace fedmc::node
