// A loadable module, as a Python extension is, that uses a model through the library alone.
#include "node/query/queries.h"
#include "node/query/query_files.h"

// The model's RMSE on a file of entries, or -1.
extern "C" double FedmcRmse(const char* model, const char* entries) {
  const auto predictor = fedmc::node::Predictor::Open(model, /*with_entries=*/false);
  if (!predictor.ok()) return -1;
  const auto truth = fedmc::node::ReadTableFor(*predictor, entries, {});
  if (!truth.ok()) return -1;
  const auto rows = predictor->FindRowsOrTimes(truth->row_ids, truth->field_order.dates);
  if (!rows.ok()) return -1;
  const auto evaluation = fedmc::node::EvaluateOn(*predictor, *truth, *rows, {});
  return evaluation.ok() ? evaluation->rmse : -1;
}
