#include "node/query/list_queries.h"

#include <algorithm>
#include <climits>
#include <numeric>

#include "common/base/log.h"
#include "common/base/process.h"
#include "common/base/text.h"
#include "node/lists/reasons.h"

namespace fedmc::node {
namespace {

std::vector<uint32_t> KnownRowsAmong(const ListedRows& listed, const Predictor& predictor) {
  std::vector<uint32_t> rows = predictor.FindRows(listed.ids);
  const auto is_unknown = [&](uint32_t j) { return j >= predictor.trained().row_ids.size(); };
  const size_t first = std::ranges::find_if(rows, is_unknown) - rows.begin();
  if (const size_t unknown = std::erase_if(rows, is_unknown); unknown > 0) {
    Warn("{}: {} of its {} not among the model's rows, first {}{}", listed.name,
         rows.empty() ? "ALL" : std::to_string(unknown),
         Count(listed.ids.size(), "id is", "ids are"),
         Quote(listed.ids[first]) + predictor.HintAt(listed.ids[first], Side::kRows),
         listed.advice);
  }
  return rows;
}

}  // namespace

Option TopFlag(int* top) {
  return IntegerOption("top", "K", "How many rows (default 10)", 1, INT_MAX, top);
}

Options ListRuleFlags(ListRules* rules) {
  return {SwitchOption(
              "repeats",
              "Let a list have rows that its column has an entry in, such as products to buy again",
              &rules->repeats),
          SwitchOption("own-rows", "List only rows that the column's own node has entries in",
                       &rules->own_rows)};
}

Option ReasonsFlag(int* reasons) {
  return IntegerOption(
      "reasons", "N",
      "For each listed row, name up to N of the column's entries that weigh most in its score", 0,
      100, reasons);
}

std::vector<bool> RowsAmong(const std::optional<ListedRows>& candidates,
                            const std::optional<ListedRows>& excluded, const Predictor& predictor) {
  std::vector<bool> allowed(predictor.trained().row_ids.size(), !candidates);
  if (candidates) {
    for (const uint32_t j : KnownRowsAmong(*candidates, predictor)) allowed[j] = true;
  }
  if (excluded) {
    for (const uint32_t j : KnownRowsAmong(*excluded, predictor)) allowed[j] = false;
  }
  return allowed;
}

StatusOr<std::vector<bool>> AllowedRows(const std::optional<ListedRows>& candidates,
                                        const std::optional<ListedRows>& excluded,
                                        const Predictor& predictor) {
  std::vector<bool> allowed = RowsAmong(candidates, excluded, predictor);
  if (candidates && std::ranges::count(predictor.FindRows(candidates->ids), kUnknownId) ==
                        std::ssize(candidates->ids))
    return InputError("--candidates {} lists none of the model's rows", candidates->name);
  return allowed;
}

std::vector<uint32_t> AllColumnsToList(const Predictor& predictor) {
  if (const Status distinct = predictor.FindColumns(predictor.ColumnIds()).status(); !distinct.ok())
    Warn("some ids will have more than one list, since {}", Message(distinct));
  std::vector<uint32_t> columns(predictor.view().columns());
  std::iota(columns.begin(), columns.end(), 0);
  return columns;
}

Status Recommend(const Predictor& predictor, const std::vector<uint32_t>& columns, const Ids& ids,
                 const ListRequest& request, const ValueRange& range,
                 const std::function<bool(size_t, const RowList&)>& take) {
  std::optional<Reasons> reasons;
  if (request.reasons > 0) {
    if (!predictor.family().traits().is_judged_by_lists)
      return InputError("--reasons needs a model that was fitted with --task ranking");
    reasons.emplace(predictor.scorer(), request.rules.repeats,
                    predictor.OfTrained(
                        [](const Predictor& model) { return Reasons::Prepare(model.trained()); }));
  }
  Ids popular;
  const auto index = predictor.OfTrained(
      [](const Predictor& model) { return std::make_shared<const ListIndex>(model.scorer()); });
  Recommender(predictor.scorer(), request.rules, index)
      .ForEachList(columns, request.top, AvailableCores(), [&](size_t i, RowList list) {
        if (reasons) reasons->Explain(columns[i], request.reasons, list);
        if (list.popular && !ids[i].empty()) {  // one with no id is known to be a stranger
          const bool is_first_unknown = columns[i] == kUnknownId && popular.empty();
          popular.push_back(Quote(ids[i]) +
                            (is_first_unknown ? predictor.HintAt(ids[i], Side::kColumns) : ""));
        }
        for (ScoredRow& item : list.rows) {
          if (!list.popular) item.score = range.Clip(item.score, item.row, columns[i]);
        }
        return take(i, list);
      });
  if (popular.empty()) return OkStatus();
  Warn(
      "{} unknown, or without an entry that the model can use, and got the most popular rows: {}. "
      "--fold-in takes new entries",
      Count(popular.size(), "column is", "columns are"), JoinFirst(popular));
  return OkStatus();
}

StatusOr<uint32_t> RowToCompare(const Predictor& predictor, const std::string& id,
                                TimeReading dates) {
  ASSIGN_OR_RETURN(const std::vector<QueryRow> found, predictor.FindRowsOrTimes({id}, dates));
  const Ids& ids = predictor.trained().row_ids;
  const uint32_t row = found[0].row;
  if (row < ids.size()) return row;
  return InputError("the model has no row {}{}; its first is {}", Quote(id),
                    predictor.HintAt(id, Side::kRows), Quote(ids[0]));
}

}  // namespace fedmc::node
