#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/fact_sheet.h"

namespace fedmc {
namespace {

struct EvaluateArguments {
  ModelArguments model;
  std::string file;
  bool json = false;
};

Status Evaluate(const EvaluateArguments& arguments) {
  ASSIGN_OR_RETURN(Predictor predictor, OpenModel(arguments.model, /*with_entries=*/false));
  ASSIGN_OR_RETURN(const Table truth,
                   ReadTableFor(predictor, arguments.file, arguments.model.input));
  RETURN_IF_ERROR(WithContext(predictor.LearnTimes(truth.row_ids, arguments.model.input.dates),
                              arguments.file));
  ASSIGN_OR_RETURN(Evaluation found,
                   EvaluateOn(predictor, truth, ClipRange(arguments.model, predictor)));
  if (truth.field_order.transposed) std::swap(found.bases[1], found.bases[2]);
  WarnOfUnknownIds(found.bases);
  Json facts{{"entries", truth.data.entries()},
             {"rmse", found.rmse},
             {"mae", found.mae},
             {"relative_error", found.relative_error ? Json(*found.relative_error) : Json()}};
  for (size_t basis = 0; basis < found.bases.size(); ++basis)
    facts["basis"][std::string(kBasisNames[basis])] = found.bases[basis];
  return PrintFacts(facts, arguments.json);
}

}  // namespace

Command EvaluateCommand() {
  const auto a = std::make_shared<EvaluateArguments>();
  return {"evaluate", "Measure a model's error on entries that it was not trained on",
          "fedmc evaluate out test.csv",
          ModelFlags(&a->model, {Required(PathOption("FILE", "", "A file of entries", &a->file)),
                                 SwitchOption("json", "Print JSON", &a->json)}),
          [a] { return Evaluate(*a); }};
}

}  // namespace fedmc
