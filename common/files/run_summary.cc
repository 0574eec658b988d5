#include "common/files/run_summary.h"

#include <sys/stat.h>

#include <nlohmann/json.hpp>

#include "absl/time/clock.h"
#include "common/files/run_folder.h"

namespace fedmc {

Json SummaryOf(const Path& run) {
  return ReadJsonFile(run / kSummaryFile).value_or(Json::object());
}

absl::Time FinishOfRun(const Path& run) {
  for (Json& event : ReadJsonLines(run / kEventsFile).value_or(std::vector<Json>())) {
    absl::Time time;
    if (event["event"] == "finished" && event["time"].is_string() &&
        absl::ParseTime(absl::RFC3339_full, event["time"].get<std::string>(), &time, nullptr))
      return time;
  }
  return ModificationOf(run / kSummaryFile);
}

absl::Time ModificationOf(const Path& file) {
  struct stat facts {};
  return stat(file.c_str(), &facts) == 0 && S_ISREG(facts.st_mode)
             ? absl::TimeFromTimespec(facts.st_mtim)
             : absl::Now();
}

std::optional<double> NumberAt(const Json& object, const char* key) {
  const auto found = object.find(key);
  return found != object.end() && found->is_number() ? std::optional(found->get<double>())
                                                     : std::nullopt;
}

std::string TextAt(const Json& object, const char* key) {
  const auto found = object.find(key);
  return found != object.end() && found->is_string() ? found->get<std::string>() : "";
}

std::optional<RunScore> ScoreOf(const Json& summary) {
  const Json own = summary.value("holdout", Json::object());
  const bool in_spreads = own.is_object() && own.value("in_spreads", Json()) == true;
  for (const auto& [error, measure] : {std::pair{NumberAt(summary, "holdout_ndcg"), "NDCG@10"},
                                       {NumberAt(summary, "holdout_in_spreads"), "SD"},
                                       {NumberAt(summary, "holdout_rmse"), "RMSE"},
                                       {NumberAt(own, "ndcg"), "NDCG@10"},
                                       {NumberAt(own, "model_error"), in_spreads ? "SD" : "RMSE"},
                                       {NumberAt(summary, "train_rmse"), "fitted RMSE"}}) {
    if (error) return RunScore{*error, measure};
  }
  return std::nullopt;
}

}  // namespace fedmc
