#include "node/families/timed/timed_family.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "node/families/timed/factor_path.h"
#include "node/families/timed/residual_smoothing.h"
#include "node/families/timed/timed_objective.h"
#include "node/families/timed/timed_scorer.h"
#include "node/families/values/findings.h"
#include "node/input/id_index.h"
#include "node/model/hold_out.h"

namespace fedmc::node {
namespace {

// A filter needs a column's entries in the order of their rows, which only these splits give.
bool KeepsRowsInOrder(const Request& request) {
  const Split& split = request.split;
  return split.parts == 1 || (request.model.treatment.ordered && split.parts == kHoldOutParts &&
                              split.solve == kFittedParts && split.test.end <= 1);
}

}  // namespace

ModelKind TimedFamily::kind() const { return ModelKind::kTimed; }

bool TimedFamily::Answers(const Request& request) const {
  return request.Is<GradientAsk, ShapesAsk>() && KeepsRowsInOrder(request);
}

std::unique_ptr<ColumnObjective> TimedFamily::ObjectiveFor(const SharedModel& model) const {
  return TimedObjectiveOf(model);
}

Matrix TimedFamily::FactorsAt(const SharedModel& model, std::span<const double> times) const {
  // Beyond its span U is 0, and the smoothed residuals take over.
  SharedModel filled = model;
  FillWithheldRows(filled);
  const FactorPath path(filled);
  Matrix factors(times.size(), model.width());
  for (size_t i = 0; i < times.size(); ++i) {
    if (path.Spans(times[i])) std::ranges::copy(path.FactorsAt(times[i]), factors.row(i).begin());
  }
  return factors;
}

void TimedFamily::FitTo(const SparseColumns& data, Kernel& kernel, Model& model) const {
  FillWithheldRows(model.shared);
  model.SetColumns(kernel.Fit(data, model.shared));
  SmoothResiduals(data, model);
  model.shared.timing.doubt = {};
  model.NoteEntries(data);
}

void TimedFamily::FitReviewed(const SparseColumns& data, Workspace& work, Model& model) const {
  FitTo(data.InParts(kFittedParts), work.kernel, model);
}

// A process is fitted with the doubt about U, which a stored model lacks.
void TimedFamily::Inherit(const Model& earlier, Model& model) const {
  const std::vector<uint32_t> places = IdIndex(earlier.column_ids).FindAll(model.column_ids);
  for (size_t k = 0; k < places.size(); ++k) {
    if (places[k] != kUnknownId && !std::ranges::binary_search(earlier.empty_columns, places[k]))
      model.processes[k] = earlier.processes[places[k]];
  }
}

// Where U is not known, it is in as much doubt as it can be, which widens the intervals.
void TimedFamily::AdmitRows(const std::vector<uint32_t>& rows, SharedModel& shared) const {
  Timing& timing = shared.timing;
  std::map<double, size_t> thin;  // with its earlier place, if it had one
  for (size_t i = 0; i < timing.thin_times.size(); ++i) thin[timing.thin_times[i]] = i;
  for (const uint32_t j : rows) {
    if (timing.times[j] <= timing.times[std::max(j, 1U) - 1] && j > 0)
      timing.times[j] = timing.times[j - 1] + timing.step;  // only their order is known
    if (std::ranges::count(shared.u.row(j), 0.0) == std::ssize(shared.u.row(j)))
      thin.try_emplace(timing.times[j], SIZE_MAX);
  }
  Matrix factors(thin.size(),
                 timing.thin_times.empty() ? shared.rank() : timing.thin_factors.columns());
  Matrix variances(thin.size(), shared.rank());
  timing.thin_times.clear();
  for (const auto& [time, earlier] : thin) {
    const size_t i = timing.thin_times.size();
    timing.thin_times.push_back(time);
    std::ranges::fill(variances.row(i), 1);
    if (earlier == SIZE_MAX) continue;
    std::ranges::copy(timing.thin_factors.row(earlier), factors.row(i).begin());
    std::ranges::copy(timing.thin_variances.row(earlier), variances.row(i).begin());
  }
  timing.thin_factors = std::move(factors);
  timing.thin_variances = std::move(variances);
}

std::vector<Cell> TimedFamily::Outliers(const Model& model, const SparseColumns& data) const {
  std::vector<std::pair<double, Cell>> far;
  for (uint32_t k = 0; k < data.columns(); ++k) {
    for (const uint32_t j : model.smoothed[k]->spikes) {
      const double value = data.values[data.Find(j, k).value()];
      far.push_back(
          {std::abs(model.ResidualOf(j, k, value)), {j, k, model.shared.treatment.Restore(value)}});
    }
  }
  return FarthestFirst(std::move(far));
}

// A model that held out gaps is scored on its own, by ScoreModels. Any other held out nothing.
StatusOr<std::optional<ModelScores>> TimedFamily::Compare(const Contest& /*contest*/) const {
  return std::optional<ModelScores>();
}

QueryTraits TimedFamily::traits() const {
  QueryTraits traits = ValuesFamily::traits();
  traits.follows_entries = true;
  traits.fits_withheld_rows = false;
  return traits;
}

void TimedFamily::Rebuild(const SparseColumns& treated, PartRange parts, Model& model) const {
  if (treated.parts.empty()) return SmoothResiduals(treated, model);
  SmoothResiduals(treated.InParts(parts), model);
}

std::shared_ptr<const Scorer> TimedFamily::OpenScorer(ModelView view) const {
  return std::make_shared<TimedScorer>(std::move(view));
}

}  // namespace fedmc::node
