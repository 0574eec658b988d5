// A loadable module, as a Python extension is, that uses a model through the library alone.
#include "node/model/queries.h"
#include "node/model/query_files.h"

// The model's RMSE on a file of entries, or -1.
extern "C" double FedmcRmse(const char* model, const char* entries) {
  const auto predictor = fedmc::Predictor::Open(model, /*with_entries=*/false);
  if (!predictor.ok()) return -1;
  const auto truth = fedmc::ReadTableFor(*predictor, entries, {});
  if (!truth.ok()) return -1;
  const auto evaluation = fedmc::EvaluateOn(*predictor, *truth, {});
  return evaluation.ok() ? evaluation->rmse : -1;
}
