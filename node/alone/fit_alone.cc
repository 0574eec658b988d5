#include "node/alone/fit_alone.h"

#include "methods/fit.h"
#include "node/alone/in_process_federation.h"

namespace fedmc::node {

StatusOr<Model> FitAlone(const JobOptions& job, Table table, TimeReading reading, int threads) {
  InProcessFederation federation(table, threads, job.max_rounds, job.seed);
  methods::Snapshot snapshot = methods::FirstSnapshot(table.row_ids.size());
  snapshot.census.ReadTimes(table.row_ids, reading);
  ASSIGN_OR_RETURN(methods::FitResult result, methods::Fit(job, federation, snapshot));
  Model model{"", job.MethodName(), table.row_ids, table.column_ids, std::move(result.model),
              {}, table.field_order};
  model.seed = job.seed;
  federation.work().entries.Release();
  FamilyOf(model).Fit(federation.work(), model);
  return model;
}

}  // namespace fedmc::node
