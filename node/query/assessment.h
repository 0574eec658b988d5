// A model's errors, or the scores of its lists, on entries that it was not trained on.
#pragma once

#include <optional>
#include <string>

#include "common/files/json_file.h"
#include "node/lists/recommender.h"
#include "node/query/query_options.h"

namespace fedmc::node {

struct AssessmentOptions {
  int top = 0;  // 0 scores lists only for a ranking model, at their usual length
  std::optional<double> liked;

  ListRules rules;

  bool asks_for_lists() const {
    return top > 0 || liked || rules.repeats || rules.own_rows || !rules.allowed.empty();
  }
};

Options AssessmentFlags(AssessmentOptions* options);
Option LikedFlag(std::optional<double>* liked);

// The facts that docs/models.md lists. For lists, `predictor` must have its entries. Messages call
// `truth` by `name`.
StatusOr<Json> Assess(const Predictor& predictor, const Table& truth, const std::string& name,
                      const AssessmentOptions& options, const QueryOptions& query);

}  // namespace fedmc::node
