#include "node/daemon/promotion.h"

#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "node/validation/model_scores.h"

namespace fedmc::node {
namespace {

Json ToJson(const ModelScores& scores) {
  Json stored{{"measure", scores.measure},
              {"new", scores.fresh},
              {"baseline", scores.baseline},
              {"worse_than_baseline", scores.worse_than_baseline}};
  if (scores.in_use) stored["in_use"] = *scores.in_use;
  return stored;
}

// Empty if there is none. To lose to the baseline is no reason to keep a model that does so too.
std::string ReasonToKeep(const ModelScores& scores, const Path& in_use) {
  const auto than = [&](std::string_view other, double score) {
    return fmt::format(
        "the new model is clearly worse than {}: {} {:.4g} against {:.4g} on held-out entries",
        other, scores.measure, scores.fresh, score);
  };
  if (scores.worse_than_in_use) return than("the one in use", scores.in_use.value());
  const bool is_no_better = scores.in_use
                                ? scores.in_use_worse_than_baseline
                                : SummaryOf(in_use)["validation"]["worse_than_baseline"] == true;
  if (!scores.worse_than_baseline || is_no_better) return "";
  return than(scores.measure == "NDCG@10" ? "the most popular rows" : "this node's own means",
              scores.baseline);
}

}  // namespace

StatusOr<Json> ValidateModel(const NodeConfig& config, const Path& series, Table table,
                             const DataRecord& data, const EventLog& events, int round) {
  const Path run = config.out;
  Path in_use = LatestRunOr(series);
  if (!Exists(in_use / kModelFile)) in_use.clear();
  Json validation = Json::object();
  std::string reason = data.suspect ? "the new model rests on a file that failed its checks" : "";
  if (config.check_model) {
    // A model of other data is no measure: copied columns, for one, flatter it for good.
    const auto scores = ScoreModels(run, data.accepted.empty() ? in_use : Path(), std::move(table),
                                    config.Threads());
    if (!scores.ok()) {
      reason = "the new model could not be scored: " + Message(scores.status());
    } else if (*scores) {
      validation = ToJson(**scores);
      if (reason.empty() && !in_use.empty()) reason = ReasonToKeep(**scores, in_use);
    }
  }
  const bool holds_back = !reason.empty() && !in_use.empty();
  validation["held_back"] = holds_back;
  std::error_code absent;
  std::filesystem::remove(run / kHeldBackFile, absent);
  if (!holds_back) return validation;
  RETURN_IF_ERROR(WriteJsonFile(run / kHeldBackFile, {{"reason", reason}}, Access::kOwnerOnly));
  events.Record(Severity::kWarning, "worse_model", round, "",
                fmt::format("{}. `latest` stays with run {}. {}To use the new model anyway: fedmc "
                            "rollback {} --to {}",
                            reason, in_use.filename().string(),
                            data.suspect ? "" : "This party's data or another's may be at fault. ",
                            ShellWord(series.string()), run.filename().string()));
  return validation;
}

}  // namespace fedmc::node
