#include "node/daemon/request_count.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "common/tls/expiry.h"

namespace fedmc::node {
namespace {

// The summary has the count too, should the log be damaged.
int RequestsAnsweredIn(const Path& run) {
  const auto lines = std::ranges::count(ReadFile(run / kRoundsFile).value_or(""), '\n');
  return static_cast<int>(
      std::max(static_cast<double>(lines), NumberAt(SummaryOf(run), "rounds").value_or(0)));
}

// For each pruned run, how many requests it answered. By name, so that none counts twice.
StatusOr<Json> Pruned(const Path& series) {
  if (!Exists(series / kPrunedFile)) return Json::object();
  ASSIGN_OR_RETURN(const Json stored, ReadJsonFile(series / kPrunedFile));
  const Json answered = stored.value("answered", Json());
  if (answered.is_object() && std::all_of(answered.begin(), answered.end(),
                                          [](const Json& n) { return n.is_number_unsigned(); }))
    return answered;
  return InputError("{} is damaged", (series / kPrunedFile).string());
}

// Runs that follow each other within minutes were started by hand, and show no schedule.
absl::Duration UsualInterval(const std::vector<Path>& runs) {
  std::vector<absl::Duration> intervals;
  for (size_t i = 1; i < runs.size(); ++i) {
    const absl::Duration interval = StartOfRun(runs[i]) - StartOfRun(runs[i - 1]);
    if (interval >= absl::Minutes(10)) intervals.push_back(interval);
  }
  if (intervals.empty()) return absl::Hours(24);
  std::ranges::sort(intervals);
  return intervals[(intervals.size() - 1) / 2];
}

// The oldest is left out, since a series' first run has a whole search. With few others, those of
// an ordinary warm run make up the number.
double UsualRequests(const std::vector<Path>& runs) {
  constexpr double kOfAWarmRun = 30;
  constexpr size_t kEnoughRuns = 3;
  const size_t counted = std::max<size_t>(runs.size(), 1) - 1;
  double sum = kOfAWarmRun * static_cast<double>(kEnoughRuns - std::min(counted, kEnoughRuns));
  for (const Path& run : std::span(runs).last(counted)) sum += RequestsAnsweredIn(run);
  return std::max(sum / static_cast<double>(std::max(counted, kEnoughRuns)), 1.0);
}

}  // namespace

StatusOr<int> RequestsAnswered(const Path& out, const Path& other_than) {
  if (!IsSeries(out)) return RequestsAnsweredIn(out);
  ASSIGN_OR_RETURN(const Json pruned, Pruned(out));
  int answered = 0;
  for (const Json& count : pruned) answered += count.get<int>();
  for (const Path& run : RunsOf(out)) {
    if (run != other_than && !pruned.contains(run.filename().string()))
      answered += RequestsAnsweredIn(run);
  }
  return answered;
}

Status CountPrunedRun(const Path& series, const Path& run) {
  ASSIGN_OR_RETURN(Json pruned, Pruned(series));
  if (!pruned.contains(run.filename().string()))
    pruned[run.filename().string()] = RequestsAnsweredIn(run);
  return WriteJsonFile(series / kPrunedFile, {{"answered", pruned}});
}

StatusOr<Allowance> AllowanceOf(const Path& out, int max_rounds) {
  ASSIGN_OR_RETURN(const int answered, RequestsAnswered(out));
  Allowance allowance{std::max(max_rounds - answered, 0)};
  if (!IsSeries(out)) return allowance;
  std::vector<Path> runs = RunsOf(out);
  std::erase_if(runs,
                [](const Path& run) { return !Exists(run / kSummaryFile) || IsRefresh(run); });
  constexpr absl::Duration kFarthest = absl::Hours(24 * 365 * 1000);
  allowance.end =
      absl::Now() +
      std::min(UsualInterval(runs) * std::floor(allowance.left / UsualRequests(runs)), kFarthest);
  return allowance;
}

std::optional<std::string> WarnOfAllowance(const Allowance& allowance, int max_rounds) {
  if (!allowance.end || *allowance.end > absl::Now() + kNotice) return std::nullopt;
  return fmt::format(
      "policy.max_rounds is {}, which leaves {}; at the present pace they last until about {}. "
      "Raise it in node.yaml, or this node will then refuse every run",
      max_rounds, Count(allowance.left, "request"), DayOf(*allowance.end));
}

}  // namespace fedmc::node
