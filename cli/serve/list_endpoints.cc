// The endpoints that give lists of rows.
#include "cli/output/list_writer.h"
#include "cli/serve/endpoints.h"
#include "cli/serve/given_entries.h"
#include "cli/serve/query_keys.h"
#include "node/query/list_queries.h"
#include "node/query/similar_rows.h"

namespace fedmc::cli {
namespace {

constexpr int kLongestList = 1000;
// Each row's reasons cost about as much as the list.
constexpr int kLongestExplainedList = 100;
constexpr int kMostReasons = 100;

StatusOr<node::ListRequest> ListRequestIn(const Fields& body, const ServedModel& model) {
  node::ListRequest request;
  ASSIGN_OR_RETURN(request.reasons, body.Integer("reasons", 0, kMostReasons, 0));
  ASSIGN_OR_RETURN(
      request.top,
      body.Integer("top", 1, request.reasons > 0 ? kLongestExplainedList : kLongestList,
                   request.top));
  ASSIGN_OR_RETURN(request.rules.repeats, body.Flag("repeats"));
  ASSIGN_OR_RETURN(request.rules.own_rows, body.Flag("own_rows"));
  ASSIGN_OR_RETURN(request.rules.allowed, RowsOfferedIn(body, model));
  return request;
}

StatusOr<node::Predictor> WithEntriesIn(const Fields& body, const std::string& column,
                                        const ServedModel& model) {
  RETURN_IF_ERROR(NeedEntries(model.predictor, "a list"));
  ASSIGN_OR_RETURN(const std::vector<GivenEntry> entries, EntriesIn(body, column, model.predictor));
  return FoldInGiven(entries, model.predictor);
}

}  // namespace

StatusOr<Json> AnswerRecommend(const GivenJson& request, const ServedModel& model) {
  ASSIGN_OR_RETURN(const Fields body,
                   Fields::Of(request, "",
                              {"column", "entries", "top", "candidates", "exclude", "where",
                               "repeats", "own_rows", "reasons", "clip"}));
  ASSIGN_OR_RETURN(const std::optional<std::string> named, body.Id("column"));
  const Ids ids{named.value_or(kNoColumn)};
  ASSIGN_OR_RETURN(const node::ListRequest wanted, ListRequestIn(body, model));
  ASSIGN_OR_RETURN(const node::QueryOptions options, QueryOptionsIn(body, model.predictor));
  ASSIGN_OR_RETURN(const node::Predictor predictor, WithEntriesIn(body, ids[0], model));
  const StatusOr<std::vector<uint32_t>> columns = node::ColumnsToList(predictor, ids);
  if (!columns.ok() && !named)
    return InputError("give a \"column\", or the \"entries\" of a new one");
  if (!columns.ok()) return WithReason(Reason::kUnknownId, columns.status());
  Json answer;
  RETURN_IF_ERROR(
      node::Recommend(predictor, *columns, ids, wanted, node::ClipRange(options, predictor),
                      [&](size_t /*place*/, const node::RowList& list) {
                        answer = ListAsJson(named ? Json(ids[0]) : Json(), list,
                                            predictor.trained().row_ids, wanted.reasons > 0);
                        return true;
                      }));
  return answer;
}

StatusOr<Json> AnswerSimilar(const GivenJson& request, const ServedModel& model) {
  ASSIGN_OR_RETURN(
      const Fields body,
      Fields::Of(request, "", {"row", "entries", "top", "candidates", "exclude", "where"}));
  ASSIGN_OR_RETURN(const std::string id, body.RequiredId("row"));
  ASSIGN_OR_RETURN(const node::ListRequest wanted, ListRequestIn(body, model));
  ASSIGN_OR_RETURN(const node::Predictor predictor, WithEntriesIn(body, kNoColumn, model));
  const StatusOr<uint32_t> row = node::RowToCompare(predictor, id, TimeReading::kNone);
  const StatusOr<std::vector<node::ScoredRow>> nearest =
      row.ok() ? node::SimilarRows(predictor, *row, wanted.top, wanted.rules.allowed)
               : row.status();
  if (!nearest.ok()) return WithReason(Reason::kUnknownId, nearest.status());
  return SimilarAsJson(*row, *nearest, predictor.trained().row_ids);
}

}  // namespace fedmc::cli
