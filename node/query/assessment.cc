#include "node/query/assessment.h"

#include <climits>
#include <nlohmann/json.hpp>

#include "common/base/log.h"
#include "node/query/list_evaluation.h"
#include "node/query/list_queries.h"

namespace fedmc::node {
namespace {

Status AddErrors(const Predictor& predictor, const Table& truth, const std::vector<QueryRow>& rows,
                 const ValueRange& range, Json& facts) {
  std::optional<Table> understood;
  if (!truth.field_order.codebook.empty()) predictor.Understand(understood.emplace(truth));
  ASSIGN_OR_RETURN(Evaluation found,
                   EvaluateOn(predictor, understood ? *understood : truth, rows, range));
  if (truth.field_order.transposed) found.bases = Transposed(found.bases);
  WarnOfUnknownIds(found.bases);
  facts.update({{"rmse", found.rmse},
                {"mae", found.mae},
                {"relative_error", found.relative_error ? Json(*found.relative_error) : Json()}});
  if (found.categories > 0)
    facts.update({{"categories", found.categories}, {"wrong_categories", found.wrong_categories}});
  for (size_t basis = 0; basis < found.bases.size(); ++basis) {
    if (found.bases[basis] > 0 || static_cast<Basis>(basis) != Basis::kUnmeasured)
      facts["basis"][std::string(kBasisNames[basis])] = found.bases[basis];
  }
  return OkStatus();
}

Status AddLists(const Predictor& predictor, const Table& truth, const AssessmentOptions& options,
                Json& facts) {
  const size_t top = options.top > 0 ? options.top : kReportedListLength;
  ASSIGN_OR_RETURN(const ListEvaluation found,
                   EvaluateLists(predictor, truth, top, options.rules, options.liked));
  if (found.unknown + found.repeated > found.hits) {
    Warn(
        "most of the liked entries are left out: {} have an unknown id, and {} are in training too",
        found.unknown, found.repeated);
  }
  facts.update({{"top", top},
                {"ndcg", found.mean.ndcg},
                {"recall", found.mean.recall},
                {"popular_ndcg", found.mean.popular_ndcg},
                {"popular_recall", found.mean.popular_recall},
                {"columns", found.columns},
                {"hits", found.hits},
                {"unknown_hits", found.unknown},
                {"repeated_hits", found.repeated}});
  if (options.rules.own_rows || !options.rules.allowed.empty())
    facts["excluded_hits"] = found.not_offered;
  return OkStatus();
}

}  // namespace

Option LikedFlag(std::optional<double>* liked) {
  return {"liked", "X",
          "In scoring lists, count only values of X or more as hits (default: all above 0)",
          [liked](const std::string& text) -> Status {
            ASSIGN_OR_RETURN(*liked, ParseReal(text, -1e300, 1e300));
            return OkStatus();
          }};
}

Options AssessmentFlags(AssessmentOptions* options) {
  return Options{IntegerOption("top", "K",
                               "Score lists of K rows, beside the most popular rows (default 10 "
                               "for a ranking model)",
                               1, INT_MAX, &options->top),
                 LikedFlag(&options->liked)} +
         ListRuleFlags(&options->rules);
}

StatusOr<Json> Assess(const Predictor& predictor, const Table& truth, const std::string& name,
                      const AssessmentOptions& options, const QueryOptions& query) {
  const bool ranks = predictor.family().traits().is_judged_by_lists;
  const ValueRange range = ClipRange(query, predictor);
  const bool lacks_values =
      truth.field_order.valueless() && !predictor.trained().field_order.valueless();
  if (lacks_values && options.liked)
    return InputError("{} has no values, so every line is a hit; leave out --liked", name);
  if (lacks_values && !ranks && !options.asks_for_lists())
    return InputError("{} has no values to measure an error on; --top K scores lists", name);
  Json facts{{"entries", truth.data.entries()}};
  if (ranks || options.asks_for_lists())
    RETURN_IF_ERROR(WithContext(AddLists(predictor, truth, options, facts), name));
  if (ranks || lacks_values) return facts;
  const auto rows = predictor.FindRowsOrTimes(truth.row_ids, truth.field_order.dates);
  if (!rows.ok()) return WithContext(rows.status(), name);
  RETURN_IF_ERROR(AddErrors(predictor, truth, *rows, range, facts));
  return facts;
}

}  // namespace fedmc::node
