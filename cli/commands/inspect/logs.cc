#include <memory>
#include <thread>
#include <utility>

#include "cli/commands/commands.h"
#include "cli/logs/series_log.h"
#include "cli/logs/verdict.h"
#include "cli/output/csv_writer.h"
#include "cli/output/text_table.h"
#include "common/base/log.h"
#include "common/base/stopwatch.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/series.h"
#include "node/query/node_result.h"

namespace fedmc::cli {
namespace {

struct LogsArguments {
  std::string folder;
  bool follow = false;
  bool json = false;
};

std::vector<std::string> Cells(const Json& round) {
  const auto number = [&](const char* key, int digits) {
    const std::optional<double> value = NumberAt(round, key);
    return value ? fmt::format("{:.{}g}", *value, digits) : "-";
  };
  const auto amount = [&](const char* key) { return NumberAt(round, key).value_or(0); };
  const std::vector<NodeTotals> nodes = TotalsByNode({round});
  return {number("round", 9),
          TextAt(round, "phase"),
          number("rank", 9),
          number("lambda", 3),
          number("train_rmse", 5),
          round.contains("holdout_ndcg") ? "NDCG " + number("holdout_ndcg", 3)
                                         : number("holdout_rmse", 5),
          number("gradient_norm", 2),
          number("step", 2),
          number("subspace_change", 2),
          ShowSeconds(amount("seconds")),
          ShowBytes(amount("bytes_up")),
          ShowBytes(amount("bytes_down")),
          nodes.empty() ? "-" : nodes[0].name};
}

// Prints each round once. A center that resumes repeats some, with the same results.
class LogPrinter {
 public:
  explicit LogPrinter(bool json) : json_(json) {}

  Status PrintNew(const RunLog& log) {
    std::string lines;
    for (; rounds_shown_ < log.rounds().size(); ++rounds_shown_) {
      const Json& round = log.rounds()[rounds_shown_];
      if (json_) {
        lines += ToText(round) + "\n";
      } else {
        table_.Add(Cells(round));
      }
    }
    return Print(json_ ? lines : table_.Take());
  }

 private:
  bool json_;
  size_t rounds_shown_ = 0;
  TextTable table_{{{"round"},
                    {"phase", true, 7},
                    {"rank"},
                    {"lambda", false, 8},
                    {"train", false, 10},
                    {"held-out", false, 10},
                    {"gradient"},
                    {"step", false, 7},
                    {"turn", false, 7},
                    {"time", false, 8},
                    {"up", false, 7},
                    {"down", false, 7},
                    {"slowest", true}}};
};

std::string Closing(const RunLog& log) {
  std::string text = "\n";
  for (const Json& event : log.events()) {
    const std::string kind = TextAt(event, "event");
    const double round = NumberAt(event, "round").value_or(0);
    const bool routine = kind == "started" || kind == "delivered" || kind == "finished" ||
                         kind == "withheld" || kind == "fragile" || kind == "spent" ||
                         ((kind == "joined" || kind == "cohort") && round == 0);
    if (!routine)
      text += Printable(fmt::format("{}  after round {:g}: {}", TextAt(event, "time"), round,
                                    TextAt(event, "message"))) +
              "\n";
  }
  if (text.size() > 1) text += "\n";
  for (const std::string& sentence : Verdict(log)) text += Printable(sentence) + "\n";
  return text;
}

Status ShowSeries(const LogsArguments& arguments) {
  ASSIGN_OR_RETURN(const Json runs, DescribeRuns(arguments.folder));
  if (arguments.json) return Print(ToText({{"runs", runs}}) + "\n");
  std::vector<TextTable::Column> columns;
  for (const std::string& title : kRunTitles)
    columns.push_back({title, title != "entries" && title != "rows" && title != "rounds"});
  TextTable table(std::move(columns));
  std::string failures;
  for (const Json& run : runs) {
    table.Add(CellsOfRun(run));
    for (const char* key : {"failure", "bad_data", "accepted_change", "held_back"}) {
      if (run.contains(key))
        failures += Printable(TextAt(run, "date") + ": " + TextAt(run, key)) + "\n";
    }
  }
  return Print(fmt::format(
      "{}\n{}For one run's rounds and verdict: fedmc logs {}\n", table.Take(), failures,
      ShellWord((Path(arguments.folder) / kRunsFolder / TextAt(runs.back(), "run")).string())));
}

constexpr double kPollSeconds = 0.25;

// Gives a run that was started at the same moment the time to open its log, or to take over a
// failed one.
StatusOr<RunLog> AwaitLog(const Path& folder) {
  constexpr double kStartSeconds = 10;
  for (const Stopwatch waited;; std::this_thread::sleep_until(After(kPollSeconds))) {
    const std::vector<Path> runs = IsSeries(folder) ? RunsOf(folder) : std::vector<Path>();
    StatusOr<RunLog> log = RunLog::Open(runs.empty() ? folder : runs.back());
    if (log.ok() && log->failure() == nullptr) return log;
    if (waited.Seconds() >= (log.ok() ? kPollSeconds : kStartSeconds)) return log;
  }
}

Status Follow(RunLog& log, LogPrinter& printer) {
  bool was_live = true;
  while (log.summary().is_null() && (log.live() || log.failure() == nullptr)) {
    if (std::exchange(was_live, log.live()) && !log.live())
      Info("{} is not running; waiting for it to be started again", log.title());
    std::this_thread::sleep_until(After(kPollSeconds));
    RETURN_IF_ERROR(log.Refresh());
    RETURN_IF_ERROR(printer.PrintNew(log));
  }
  return OkStatus();
}

void PointToRefreshes(const Path& folder) {
  std::vector<Path> homes{folder};
  for (const std::string& name : node::ManifestIn(folder).value_or(RunManifest()).nodes)
    homes.push_back(folder / kNodesFolder / name);
  for (const Path& home : homes) {
    if (IsSeries(home / kRefreshedFolder))
      Info("for the refreshes since this run: fedmc logs {}",
           ShellWord((home / kRefreshedFolder).string()));
  }
}

Status ShowLogs(const LogsArguments& arguments) {
  if (IsSeries(arguments.folder) && (!arguments.follow || RunsOf(arguments.folder).empty()))
    return ShowSeries(arguments);
  StatusOr<RunLog> log =
      arguments.follow ? AwaitLog(arguments.folder) : RunLog::Open(arguments.folder);
  RETURN_IF_ERROR(log.status());
  if (arguments.json && !arguments.follow) {
    return Print(ToText({{"rounds", log->rounds()},
                         {"events", log->events()},
                         {"summary", log->summary()},
                         {"verdict", Verdict(*log)}}) +
                 "\n");
  }
  LogPrinter printer(arguments.json);
  RETURN_IF_ERROR(printer.PrintNew(*log));
  if (arguments.follow) RETURN_IF_ERROR(Follow(*log, printer));
  if (arguments.json) return OkStatus();
  RETURN_IF_ERROR(Print(Closing(*log)));
  PointToRefreshes(arguments.folder);
  return OkStatus();
}

}  // namespace

Command LogsCommand() {
  const auto a = std::make_shared<LogsArguments>();
  return {
      "logs",
      "Show a run's rounds as a table, and a verdict in words",
      "fedmc logs out --follow",
      {Required(PathOption(
           "DIR", "",
           "The output folder of a run, a center or a node; or of a series, to list its runs",
           &a->folder)),
       SwitchOption("follow", "Keep showing rounds until the run finishes or fails", &a->follow),
       SwitchOption("json", "Print one JSON object; with --follow, one for each round", &a->json)},
      [a] { return ShowLogs(*a); }};
}

}  // namespace fedmc::cli
