#include "node/model/factor_scorer.h"

#include "common/base/process.h"

namespace fedmc::node {

StatusOr<std::shared_ptr<const Scorer>> FactorScorer::FoldIn(const NewColumns& columns) const {
  if (columns.ids.empty()) return Copy();
  ASSIGN_OR_RETURN(std::vector<FoldedColumn> solved, Solve(columns));
  for (uint32_t i = 0; i < columns.times.columns(); ++i)
    solved[i].times = columns.times.Taken({&i, 1});
  for (uint32_t i = 0; i < solved.size(); ++i) solved[i].notes = columns.notes.Taken({&i, 1});
  const std::shared_ptr<FactorScorer> grown = Copy();
  grown->view_ = view_.With(std::move(solved));
  return grown;
}

const ReadySolver& FactorScorer::SolverFor(uint32_t key, const MakeObjective& make) const {
  Solvers& solvers = *solvers_;
  const MutexLock lock(solvers.mutex);
  const auto found = solvers.by_key.find(key);
  return (found != solvers.by_key.end() ? found : solvers.by_key.emplace(key, make()).first)
      ->second;
}

StatusOr<std::vector<FoldedColumn>> FactorScorer::SolveTreated(const NewColumns& columns,
                                                               SparseColumns treated,
                                                               const SparseColumns& counted,
                                                               uint32_t key,
                                                               const MakeObjective& make) const {
  const ColumnFit sibling = view_.FitOf(columns.numbers[0]);
  for (uint32_t& row : treated.rows) row = trained().PlaceOf(row, sibling);
  // Only a column's units lean on the other columns.
  const std::vector<ColumnTraits> peers = trained().shared.treatment.units == Side::kColumns
                                              ? view_.AllTraits()
                                              : std::vector<ColumnTraits>();
  const ColumnFits fits =
      SolverFor(key, make).Fit(treated, peers, treated.columns() > 1 ? AvailableCores() : 1);
  if (!AllFinite(fits.b.cells())) return NumericalError("the new entries have no finite fit");
  std::vector<FoldedColumn> solved;
  for (uint32_t i = 0; i < treated.columns(); ++i) {
    const uint32_t number = columns.numbers[i];
    const std::span<const double> b = fits.b.row(i);
    FoldedColumn& column = solved.emplace_back(
        FoldedColumn{number, columns.ids[i], columns.data.Taken({&i, 1}), {b.begin(), b.end()}});
    if (!fits.traits.empty()) column.traits = fits.traits[i];
    column.empty = number == kUnknownId ? counted.Column(i).size() == 0
                                        : view_.IsEmpty(number) && treated.Column(i).size() == 0;
  }
  return solved;
}

}  // namespace fedmc::node
