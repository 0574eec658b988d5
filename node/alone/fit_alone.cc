#include "node/alone/fit_alone.h"

#include <nlohmann/json.hpp>

#include "common/model/level_rows.h"
#include "methods/fit.h"
#include "node/alone/in_process_federation.h"

namespace fedmc::node {

StatusOr<Model> FitAlone(const JobOptions& job, Table table, TimeReading reading, int threads,
                         std::optional<Model>* reviewed, methods::Snapshot* last) {
  table.holds_out_latest =
      table.holds_out_latest && !LatestEntries(table.times, table.data.entries()).empty();
  const auto model_of = [&](SharedModel shared) {
    Model model{"", job.MethodName(), table.row_ids, table.column_ids, std::move(shared),
                {}, table.field_order};
    model.seed = job.seed;
    model.held_out_latest = table.holds_out_latest;
    return model;
  };
  InProcessFederation federation(table, threads, job.max_rounds, job.seed);
  if (reviewed != nullptr) {
    federation.on_review = [&](const SharedModel& shared) {
      Model& model = reviewed->emplace(model_of(shared));
      FamilyOf(model).Review(federation.work(), model);
    };
  }
  methods::Snapshot snapshot = methods::FirstSnapshot(table.row_ids.size());
  snapshot.census.ReadTimes(table.row_ids, reading);
  snapshot.census.variables_of_levels = VariablesOfLevels(table.row_ids);
  if (last != nullptr && last->stage == methods::Stage::kDone) {
    snapshot.estimate = last->estimate;
    snapshot.warm = {"the last",
                     last->warm.searched_entries,
                     last->fit_error,
                     "",
                     last->census.treatment.units,
                     last->census.treatment.ordered,
                     last->warm.searched_error};
  }
  ASSIGN_OR_RETURN(methods::FitResult result, methods::Fit(job, federation, snapshot));
  if (last != nullptr) *last = std::move(snapshot);
  Model model = model_of(std::move(result.model));
  federation.work().entries.Release();
  FamilyOf(model).Fit(federation.work(), model);
  return model;
}

JobOptions JobLike(const Model& federated) {
  JobOptions job;
  job.task = federated.shared.facts().task;
  job.seed = federated.seed + 1;  // its own hold-out must be another tenth
  job.transform = federated.shared.treatment.log ? "log" : "none";
  job.of_records = federated.field_order.transposed;
  job.site_offsets = "off";
  return job;
}

void Refit(SparseColumns entries, int threads, Model& model) {
  Table table{model.row_ids, model.column_ids, std::move(entries), {}};
  Workspace work(table, model.seed, threads, ObjectiveOf);
  model.empty_rows.clear();
  model.shared.withholding.Clear(model.shared.u);
  FamilyOf(model).Fit(work, model);
}

}  // namespace fedmc::node
