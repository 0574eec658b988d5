#include "cli/logs/local_verdict.h"

#include <algorithm>

#include "common/base/text.h"

namespace fedmc::cli {
namespace {

// Null if there is none.
const Json& StageIn(const RunLog& log) {
  static const Json kNone;
  const auto found = log.summary().find("local");
  return found != log.summary().end() ? *found : kNone;
}

std::string HeaviestOf(const Json& weights) {
  constexpr size_t kNamed = 5;
  std::vector<std::pair<double, std::string>> parts;
  for (const auto& [name, weight] : weights.items()) {
    if (weight.is_number())
      parts.emplace_back(-std::abs(weight.get<double>()),
                         fmt::format("{} {:.2f}", Printable(name), weight.get<double>()));
  }
  std::ranges::sort(parts);
  const auto text_of = [&](size_t i) { return parts[i].second; };
  return JoinFirst(parts.size(), text_of, ", ", kNamed);
}

}  // namespace

std::string JudgeHoldOut(const RunLog& log) {
  if (TextAt(StageIn(log), "held_out") == "latest")
    return "The held-out entries were this node's latest, so its scores are of predicting ahead in "
           "time.";
  const double nodes = NumberAt(log.summary(), "nodes_holding_out_latest").value_or(0);
  if (nodes == 0) return "";
  return fmt::format(
      "The search held out the latest entries at {}, so it chose by predicting ahead in time.",
      Count(static_cast<uint64_t>(nodes), "node"));
}

std::string JudgeLocalStage(const RunLog& log) {
  const Json& stage = StageIn(log);
  if (!stage.is_object()) return "";
  const std::string parts =
      HeaviestOf(stage.value(stage.contains("list_weights") ? "list_weights" : "weights", Json()));
  if (parts.empty()) return "Its local stage found nothing to add to the shared model.";
  std::string effect;
  if (const auto ndcg = NumberAt(stage, "ndcg")) {
    effect = fmt::format(
        " On {:.0f} held-out columns that have earlier entries, that takes NDCG@10 from {:.4f} to "
        "{:.4f}.",
        NumberAt(stage, "columns").value_or(0), NumberAt(stage, "shared_ndcg").value_or(0), *ndcg);
  } else if (const auto ratio = NumberAt(stage, "error_ratio")) {
    effect =
        fmt::format(" That leaves {:.1f}% of the shared model's held-out error.", 100 * *ratio);
  }
  return fmt::format("Its local stage has the weights {}.{}", parts, effect);
}

}  // namespace fedmc::cli
