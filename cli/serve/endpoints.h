// The queries of docs/http.md. Each warns as the command line does.
#pragma once

#include "cli/serve/request_body.h"
#include "cli/serve/served_model.h"
#include "common/files/json_file.h"

namespace fedmc::cli {

using Endpoint = StatusOr<Json> (*)(const GivenJson& request, const ServedModel& model);

StatusOr<Json> AnswerRecommend(const GivenJson& request, const ServedModel& model);
StatusOr<Json> AnswerSimilar(const GivenJson& request, const ServedModel& model);
StatusOr<Json> AnswerPredict(const GivenJson& request, const ServedModel& model);
StatusOr<Json> AnswerComplete(const GivenJson& request, const ServedModel& model);

}  // namespace fedmc::cli
