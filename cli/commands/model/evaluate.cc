#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/commands/model/list_arguments.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/fact_sheet.h"
#include "node/query/assessment.h"
#include "node/query/query_files.h"

namespace fedmc::cli {
namespace {

struct EvaluateArguments {
  ModelArguments model;
  std::string file;
  node::AssessmentOptions assessment;
  OfferArguments offer;
  bool json = false;
};

Status Evaluate(const EvaluateArguments& arguments) {
  const bool asks_for_lists = arguments.assessment.asks_for_lists() || !arguments.offer.empty();
  ASSIGN_OR_RETURN(node::Predictor predictor, OpenModel(arguments.model, asks_for_lists));
  if (predictor.family().traits().is_judged_by_lists && !asks_for_lists) {
    ASSIGN_OR_RETURN(predictor, OpenModel(arguments.model, /*with_entries=*/true));
  }
  ASSIGN_OR_RETURN(const node::Table truth,
                   node::ReadTableFor(predictor, arguments.file, arguments.model.input));
  node::AssessmentOptions assessment = arguments.assessment;
  if (!arguments.offer.empty()) {
    ASSIGN_OR_RETURN(assessment.rules.allowed, AllowedRows(arguments.offer, predictor));
  }
  ASSIGN_OR_RETURN(const Json facts, node::Assess(predictor, truth, arguments.file, assessment,
                                                  arguments.model.query));
  return PrintFacts(facts, arguments.json);
}

}  // namespace

Command EvaluateCommand() {
  const auto a = std::make_shared<EvaluateArguments>();
  const Options own = Options{Required(PathOption("FILE", "", "A file of entries", &a->file))} +
                      node::AssessmentFlags(&a->assessment) + OfferFlags(&a->offer) +
                      Options{SwitchOption("json", "Print JSON", &a->json)};
  return {"evaluate",
          "Measure a model's error, or its lists, on entries that it was not trained on",
          "fedmc evaluate out test.csv", ModelFlags(&a->model, own), [a] { return Evaluate(*a); }};
}

}  // namespace fedmc::cli
