// Lists as users ask for them, with the warnings that go with them.
#pragma once

#include <functional>
#include <optional>

#include "common/options/option.h"
#include "node/lists/recommender.h"
#include "node/query/queries.h"

namespace fedmc::node {

Option TopFlag(int* top);

// --repeats and --own-rows.
Options ListRuleFlags(ListRules* rules);
Option ReasonsFlag(int* reasons);

// Row ids that a user gave.
struct ListedRows {
  std::string name;  // for messages
  Ids ids;
  std::string advice = {};  // ends the warning of unknown ids
};

// For each of the model's rows, whether a list may have it.
std::vector<bool> RowsAmong(const std::optional<ListedRows>& candidates,
                            const std::optional<ListedRows>& excluded, const Predictor& predictor);
// The same, but it fails if none of the `candidates` is the model's.
StatusOr<std::vector<bool>> AllowedRows(const std::optional<ListedRows>& candidates,
                                        const std::optional<ListedRows>& excluded,
                                        const Predictor& predictor);

// What ColumnsToList is for some.
std::vector<uint32_t> AllColumnsToList(const Predictor& predictor);

struct ListRequest {
  int top = kReportedListLength;
  ListRules rules = {};
  int reasons = 0;  // the most for a row
};

// Hands `take` the place and the list of each of `columns` in turn, until it returns false; then
// warns of those that got the most popular rows, by their `ids`. `predictor` must have its entries.
Status Recommend(const Predictor& predictor, const std::vector<uint32_t>& columns, const Ids& ids,
                 const ListRequest& request, const ValueRange& range,
                 const std::function<bool(size_t, const RowList&)>& take);

// The row to give SimilarRows. `dates` is --dates.
StatusOr<uint32_t> RowToCompare(const Predictor& predictor, const std::string& id,
                                TimeReading dates);

}  // namespace fedmc::node
