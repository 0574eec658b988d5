#include "node/families/values/values_family.h"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "node/families/values/counts.h"
#include "node/families/values/findings.h"
#include "node/families/values/own_rows.h"
#include "node/families/values/peer_levels.h"
#include "node/families/values/short_rows.h"
#include "node/families/values/squared_error_objective.h"
#include "node/families/values/values_contest.h"
#include "node/families/values/values_scorer.h"
#include "node/model/forgetting.h"
#include "node/model/hold_out.h"

namespace fedmc::node {
namespace {

// Those with no entry here and, as far as `shared` shows, none that another node has shared.
std::vector<uint32_t> EmptyRows(const SharedModel& shared, const SparseColumns& own) {
  // No gradient ever moves such a row, but orthonormalising leaves rounding errors in it.
  constexpr double kRounding = 1e-12;
  double peak = 0;
  for (const double cell : shared.u.cells()) peak = std::max(peak, std::abs(cell));
  const auto is_zero = [&](double cell) { return std::abs(cell) <= kRounding * peak; };
  const std::vector<uint64_t> counts = own.RowCounts(shared.u.rows());
  std::vector<uint32_t> empty;
  for (uint32_t j = 0; j < counts.size(); ++j) {
    if (counts[j] == 0 && (shared.variance_rule ? shared.variance_rule->counts[j] == 0
                                                : std::ranges::all_of(shared.u.row(j), is_zero)))
      empty.push_back(j);
  }
  return empty;
}

// The variables of a table that other nodes have entries in, and this one has none.
std::vector<uint32_t> UnmeasuredRows(const Model& model, const SparseColumns& own) {
  const SharedModel& shared = model.shared;
  std::vector<uint32_t> rows;
  if (!IsOfRecords(model)) return rows;
  const std::vector<uint32_t> levels = VariablesOfLevels(model.row_ids);
  const std::vector<uint64_t> counts = own.RowCounts(shared.u.rows());
  for (uint32_t j = 0; j < counts.size(); ++j) {
    if (counts[j] > 0 || model.IsEmpty(j, {})) continue;
    rows.push_back(j);
    if (IsLevelRow(levels, j)) rows.push_back(levels[j]);
  }
  std::ranges::sort(rows);
  rows.erase(std::unique(rows.begin(), rows.end()), rows.end());
  return rows;
}

}  // namespace

ModelKind ValuesFamily::kind() const { return ModelKind::kValues; }

bool ValuesFamily::Answers(const Request& request) const {
  return request.Is<GradientAsk, PowerAsk, SpreadsAsk, CountAsk, CensusAsk>();
}

std::unique_ptr<ColumnObjective> ValuesFamily::ObjectiveFor(const SharedModel& model) const {
  return SquaredErrorObjectiveOf(model);
}

StatusOr<Sums> ValuesFamily::Answer(const Request& request, const Request& /*as_sent*/,
                                    Workspace& work) const {
  if (request.Is<CountAsk>()) return AnswerCount(request, work, /*of_values=*/true);
  if (request.Is<CensusAsk>()) return AnswerCensus(request, work);
  NoteOffsetsAlone(request, work);
  if (!request.review()) return work.kernel.Run(work.EntriesFor(request), request);
  return work.kernel.Run(work.EntriesFor(request), request,
                         {.solved = &work.reviewed.b, .traits = &work.reviewed.traits});
}

void ValuesFamily::Fit(Workspace& work, Model& model) const {
  FitTo(work.entries.For(model.shared.treatment, 1), work.kernel, model);
}

void ValuesFamily::Unfit(Model& model) const {
  SharedModel& shared = model.shared;
  shared.withholding.Clear(shared.u);
  for (const uint32_t j : shared.withholding.rows) {
    if (shared.variance_rule) shared.variance_rule->counts[j] = 0;
  }
  if (shared.treatment.units != Side::kRows) return;
  for (const std::vector<uint32_t>* rows : {&shared.withholding.rows, &model.empty_rows}) {
    for (const uint32_t j : *rows) {
      shared.treatment.row_levels[j] = shared.shift;
      shared.treatment.row_spreads[j] = kUnmeasured;
    }
  }
}

void ValuesFamily::FitTo(const SparseColumns& data, Kernel& kernel, Model& model) const {
  model.forecasts = {};
  model.SetColumns(SolveOnSharedRows(data, model.shared, kernel));
  const std::vector<uint32_t> empty = EmptyRows(model.shared, data);
  std::vector<uint32_t> unfitted = MeasureShortRows(data, {0, 1}, model.shared);
  // A withheld row is fitted here, in the units that it has just been given.
  std::erase_if(unfitted, [&](uint32_t j) {
    return std::ranges::binary_search(model.shared.withholding.rows, j);
  });
  std::ranges::set_union(empty, unfitted, std::back_inserter(model.empty_rows));
  FitOwnRows(data, model);
  model.NoteEntries(data);
  model.sites = {{UnmeasuredRows(model, data)}};
}

void ValuesFamily::FitReviewed(const SparseColumns& data, Workspace& work, Model& model) const {
  ColumnFits reviewed = std::exchange(work.reviewed, {});
  if (!model.shared.withholding.rows.empty() || reviewed.b.rows() != data.columns())
    return FitTo(data.InParts(kFittedParts), work.kernel, model);
  model.SetColumns(std::move(reviewed));
  MeasureShortRows(data, kFittedParts, model.shared);
}

Json ValuesFamily::Review(Workspace& work, Model& model) const {
  const SparseColumns& data = work.entries.For(model.shared.treatment, kHoldOutParts);
  FitReviewed(data, work, model);
  const OwnMeans means(model, data, kFittedParts);
  const SparseColumns test = RestoredParts(model, data, kHeldOutPart);
  HeldOutErrors errors = ScoreEntries(model, means, test);
  if (model.shared.treatment.ordered)
    errors.interpolation =
        ScoreInterpolation(model, means, RestoredParts(model, data, kFittedParts), test);
  return DescribeErrors(model, errors);
}

void ValuesFamily::Forget(const SparseColumns& all, const SparseColumns& held_out,
                          Model& model) const {
  SharedModel& shared = model.shared;
  const std::vector<uint64_t> own = all.RowCounts(shared.u.rows());
  const std::vector<uint64_t> gone = held_out.RowCounts(own.size());
  const std::vector<double>& ridges =
      shared.variance_rule ? shared.variance_rule->ridges : shared.ridge;
  const double ridge = ridges.empty() ? kStiffestOnOffsets : std::ranges::min(ridges);
  const double scale = std::max(shared.columns / static_cast<double>(all.columns()), 1.0);
  std::vector<RowStiffness> rows;
  for (size_t j = 0; j < own.size(); ++j) {
    const double count = shared.variance_rule ? shared.variance_rule->counts[j]
                                              : scale * static_cast<double>(own[j]);
    rows.push_back({std::max(count - static_cast<double>(gone[j]), 0.0), ridge});
  }
  SparseColumns pulls = held_out;
  for (uint32_t k = 0; k < pulls.columns(); ++k) {
    for (uint64_t e = pulls.starts[k]; e < pulls.starts[k + 1]; ++e)
      pulls.values[e] =
          model.ResidualOf(pulls.rows[e], k, shared.treatment.Transform(pulls.values[e]));
  }
  StepBack(all, pulls, rows, model);
}

std::vector<Finding> ValuesFamily::CompareWithPeers(Workspace& work, const Model& model) const {
  const SharedModel& shared = model.shared;
  const SparseColumns& sent = work.entries.For(shared.treatment, 1, shared.withholding);
  if (sent.entries() == 0) return {};
  std::vector<Finding> findings = CompareValuesWithPeers(model.row_ids, shared, sent);
  if (const std::optional<Finding> found = CompareLevelsWithPeers(work)) findings.push_back(*found);
  return findings;
}

std::vector<Cell> ValuesFamily::Outliers(const Model& model, const SparseColumns& data) const {
  return CappedOutliers(model, data);
}

Inspection ValuesFamily::Inspect(Workspace& work, const Model& model) const {
  const SparseColumns& fitted = work.entries.For(model.shared.treatment, 1);
  const std::vector<Cell> far =
      model.shared.cap > 0 ? Outliers(model, fitted) : std::vector<Cell>();
  return {InspectFit(*this, model, work.entries, fitted, far)};
}

StatusOr<std::optional<ModelScores>> ValuesFamily::Compare(const Contest& contest) const {
  return ScoreValues(contest, [this](ModelView view) { return OpenScorer(std::move(view)); });
}

QueryTraits ValuesFamily::traits() const {
  return {.note_on_lists =
              "these are sorted by predicted value; a model fitted with --task ranking makes "
              "better lists"};
}

Status ValuesFamily::AdaptNew(const Model& model, Table& table) const {
  if (table.field_order.valueless() && !model.field_order.valueless())
    return InputError("it has no values, and this model predicts values; give each entry one");
  table.field_order.adds_up = false;  // a new value replaces the old one
  return OkStatus();
}

std::shared_ptr<const Scorer> ValuesFamily::OpenScorer(ModelView view) const {
  return std::make_shared<ValuesScorer>(std::move(view), SquaredErrorObjectiveOf);
}

std::string_view ValuesFamily::WhyRowsAreEmpty(const Model& model) const {
  return model.shared.treatment.units == Side::kRows
             ? "too few entries at all nodes together to be fitted"
             : Family::WhyRowsAreEmpty(model);
}

}  // namespace fedmc::node
