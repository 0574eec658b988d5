// What the logs of a center's or a node's run say of how it ended.
#pragma once

#include <optional>
#include <string_view>

#include "absl/time/time.h"
#include "common/files/json_file.h"

namespace fedmc {

// An empty object if the run has not finished, or if its summary is damaged.
Json SummaryOf(const Path& run);

// Of a finished run: the time of that event, or else of its summary's file.
absl::Time FinishOfRun(const Path& run);

// When the file was last written, or the present if it is no file or is not there.
absl::Time ModificationOf(const Path& file);

// These give nothing for a key that is absent or of another type.
std::optional<double> NumberAt(const Json& object, const char* key);
std::string TextAt(const Json& object, const char* key);

struct RunScore {
  double value = 0;
  std::string_view measure;  // NDCG@10, SD, RMSE or "fitted RMSE"
};

// On the held-out entries, if the run had any.
std::optional<RunScore> ScoreOf(const Json& summary);

}  // namespace fedmc
