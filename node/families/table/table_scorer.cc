#include "node/families/table/table_scorer.h"

#include <map>
#include <set>

#include "common/base/process.h"
#include "node/families/table/forecasts.h"
#include "node/families/table/record_draws.h"
#include "node/families/values/posterior.h"
#include "node/families/values/squared_error_objective.h"

namespace fedmc::node {
namespace {

// The factors' own serves the rows that the mixture lacks.
class TableUncertainty final : public Uncertainty {
 public:
  TableUncertainty(SolvedEntries entries, std::unique_ptr<const Uncertainty> of_factors)
      : entries_(std::move(entries)), view_(entries_.view()), of_factors_(std::move(of_factors)) {}

  std::unique_ptr<const Uncertainty> With(const ModelView& view) const override {
    return std::make_unique<TableUncertainty>(entries_.With(view), of_factors_->With(view));
  }

  double Deviation(const QueryRow& row, uint32_t column) const override {
    const double* forecasts = view_.FitOf(column).forecasts;
    const double own =
        forecasts != nullptr && row.row != kUnknownId ? forecasts[size_t{2} * row.row + 1] : 0;
    return own > 0 ? own : of_factors_->Deviation(row, column);
  }

  DrawnTable Sample(const DrawKey& key) const override {
    DrawnTable draw = of_factors_->Sample(key);
    draw.of_values.resize(draw.cells.columns());
    std::map<uint32_t, std::vector<uint32_t>> by_owner;
    for (uint32_t k = 0; k < view_.columns(); ++k) by_owner[view_.FitOf(k).owner].push_back(k);
    SparseColumns room;
    const SparseColumns& data = entries_.Whole(room);
    for (const auto& [owner, columns] : by_owner) SampleRecords(view_, data, columns, key, draw);
    return draw;
  }

 private:
  SolvedEntries entries_;
  const ModelView& view_;
  std::unique_ptr<const Uncertainty> of_factors_;
};

}  // namespace

TableScorer::TableScorer(ModelView view) : ValuesScorer(std::move(view), SquaredErrorObjectiveOf) {}

StatusOr<std::unique_ptr<const Uncertainty>> TableScorer::OpenUncertainty(const SparseColumns& data,
                                                                          PartRange parts) const {
  return std::make_unique<const TableUncertainty>(
      SolvedEntries(view(), data, parts), std::make_unique<Posterior>(trained(), data, parts));
}

void TableScorer::AddOtherVisits(const NewColumns& columns, uint32_t owner, SparseColumns& data,
                                 RecordNotes& notes) const {
  std::set<std::string_view> persons(columns.notes.persons.begin(), columns.notes.persons.end());
  persons.erase("");
  const std::set<uint32_t> renewed(columns.numbers.begin(), columns.numbers.end());
  for (uint32_t k = 0; k < view().columns() && !persons.empty(); ++k) {
    if (!persons.contains(view().PersonOf(k)) || view().FitOf(k).owner != owner ||
        renewed.contains(k))
      continue;
    data.Append(view().EntriesOf(k).data, view().EntriesOf(k).range());
    notes.Append(view().NotesOf({&k, 1}), 0);
  }
}

StatusOr<std::vector<FoldedColumn>> TableScorer::Solve(const NewColumns& columns) const {
  ASSIGN_OR_RETURN(std::vector<FoldedColumn> solved, ValuesScorer::Solve(columns));
  const Model& model = trained();
  const uint32_t owner = view().FitOf(columns.numbers[0]).owner;
  SparseColumns data = columns.data;
  RecordNotes notes = columns.notes;
  AddOtherVisits(columns, owner, data, notes);
  for (double& value : data.values) value = model.shared.treatment.Transform(value);
  const RecordLayout layout(model.shared, model.row_ids, model.field_order.codebook);
  const SiteFit& site = model.sites[owner];
  const auto fit_of = [&](uint32_t i) {
    if (i >= solved.size()) return ColumnFit{.owner = owner};
    const FoldedColumn& column = solved[i];
    return ColumnFit{column.b.data(), column.traits ? &*column.traits : nullptr, nullptr, owner};
  };
  const Matrix forecasts = ForecastRecords(model, layout, site,
                                           HistoriesOf(ReadRecords(layout, data, {0, 1}), notes,
                                                       layout, model.shared.mixture.rows, site),
                                           data.columns(), fit_of, AvailableCores());
  if (!AllFinite(forecasts.cells())) return NumericalError("the new entries have no finite fit");
  for (size_t i = 0; i < solved.size(); ++i)
    solved[i].forecasts.assign(forecasts.row(i).begin(), forecasts.row(i).end());
  return solved;
}

}  // namespace fedmc::node
