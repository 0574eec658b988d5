#include <climits>
#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/commands/model/list_arguments.h"
#include "cli/commands/model/model_arguments.h"
#include "cli/output/fact_sheet.h"
#include "common/base/log.h"
#include "node/ranking/list_evaluation.h"

namespace fedmc {
namespace {

struct EvaluateArguments {
  ModelArguments model;
  std::string file;
  int top = 0;
  std::optional<double> liked;
  bool json = false;
};

Status AddErrors(const EvaluateArguments& arguments, Predictor& predictor, const Table& truth,
                 Json& facts) {
  RETURN_IF_ERROR(WithContext(predictor.LearnTimes(truth.row_ids, arguments.model.input.dates),
                              arguments.file));
  ASSIGN_OR_RETURN(Evaluation found,
                   EvaluateOn(predictor, truth, ClipRange(arguments.model, predictor)));
  if (truth.field_order.transposed) std::swap(found.bases[1], found.bases[2]);
  WarnOfUnknownIds(found.bases);
  facts.update({{"rmse", found.rmse},
                {"mae", found.mae},
                {"relative_error", found.relative_error ? Json(*found.relative_error) : Json()}});
  for (size_t basis = 0; basis < found.bases.size(); ++basis)
    facts["basis"][std::string(kBasisNames[basis])] = found.bases[basis];
  return OkStatus();
}

Status AddLists(const EvaluateArguments& arguments, const Predictor& predictor, const Table& truth,
                Json& facts) {
  const size_t top = arguments.top > 0 ? arguments.top : kReportedListLength;
  const StatusOr<ListEvaluation> found = EvaluateLists(predictor, truth, top, arguments.liked);
  if (!found.ok()) return WithContext(found.status(), arguments.file);
  if (found->unknown + found->repeated > found->hits) {
    Warn(
        "most of the liked entries are left out: {} have an unknown id, and {} are in training too",
        found->unknown, found->repeated);
  }
  facts.update({{"top", top},
                {"ndcg", found->mean.ndcg},
                {"recall", found->mean.recall},
                {"popular_ndcg", found->mean.popular_ndcg},
                {"popular_recall", found->mean.popular_recall},
                {"columns", found->columns},
                {"hits", found->hits},
                {"unknown_hits", found->unknown},
                {"repeated_hits", found->repeated}});
  return OkStatus();
}

Status Evaluate(const EvaluateArguments& arguments) {
  const bool asks_for_lists = arguments.top > 0 || arguments.liked;
  ASSIGN_OR_RETURN(Predictor predictor, OpenModel(arguments.model, asks_for_lists));
  const bool ranks = predictor.model().shared.IsRanking();
  if (ranks && !asks_for_lists) {
    ASSIGN_OR_RETURN(predictor, OpenModel(arguments.model, /*with_entries=*/true));
  }
  ASSIGN_OR_RETURN(const Table truth,
                   ReadTableFor(predictor, arguments.file, arguments.model.input));
  const bool lacks_values =
      truth.field_order.valueless() && !predictor.model().field_order.valueless();
  if (lacks_values && arguments.liked)
    return InputError("{} has no values, so every line is a hit; leave out --liked",
                      arguments.file);
  if (lacks_values && !ranks && !asks_for_lists)
    return InputError("{} has no values to measure an error on; --top K scores lists",
                      arguments.file);
  Json facts{{"entries", truth.data.entries()}};
  if (ranks || asks_for_lists) RETURN_IF_ERROR(AddLists(arguments, predictor, truth, facts));
  if (!ranks && !lacks_values) RETURN_IF_ERROR(AddErrors(arguments, predictor, truth, facts));
  return PrintFacts(facts, arguments.json);
}

}  // namespace

Command EvaluateCommand() {
  const auto a = std::make_shared<EvaluateArguments>();
  const Options own{
      Required(PathOption("FILE", "", "A file of entries", &a->file)),
      IntegerOption(
          "top", "K",
          "Score lists of K rows, beside the most popular rows (default 10 for a ranking model)", 1,
          INT_MAX, &a->top),
      LikedFlag(&a->liked), SwitchOption("json", "Print JSON", &a->json)};
  return {"evaluate",
          "Measure a model's error, or its lists, on entries that it was not trained on",
          "fedmc evaluate out test.csv", ModelFlags(&a->model, own), [a] { return Evaluate(*a); }};
}

}  // namespace fedmc
