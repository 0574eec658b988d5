#include <algorithm>
#include <memory>

#include "cli/commands/commands.h"
#include "cli/logs/series_log.h"
#include "cli/output/csv_writer.h"
#include "cli/report/report_page.h"
#include "common/files/run_folder.h"
#include "common/files/series.h"

namespace fedmc::cli {
namespace {

struct ReportArguments {
  std::vector<std::string> folders;
  std::string out;
};

Status Report(const ReportArguments& arguments) {
  if (Exists(arguments.out) && !IsReportPage(ReadFile(arguments.out).value_or(""))) {
    return InputError("{} exists and is not a report; choose another --out", arguments.out);
  }
  std::vector<RunLog> logs;
  std::vector<PartySections> parties;
  std::string histories;
  for (Path folder : arguments.folders) {
    if (IsSeries(folder)) {
      ASSIGN_OR_RETURN(const Json runs, DescribeRuns(folder));
      histories += HistorySection(folder.string(), runs);
      folder = Exists(folder / kLatestLink) ? LatestRunOr(folder)
                                            : folder / kRunsFolder / TextAt(runs.back(), "run");
    }
    ASSIGN_OR_RETURN(logs.emplace_back(), RunLog::Open(folder));
    parties.push_back(DescribeParty(folder, logs.back()));
  }
  const bool shows_entries =
      !std::ranges::all_of(parties, &std::string::empty, &PartySections::answers);
  RETURN_IF_ERROR(WriteFile(arguments.out, ReportPage(logs, parties, histories),
                            shows_entries ? Access::kOwnerOnly : Access::kEveryone));
  return Print(arguments.out + "\n");
}

}  // namespace

Command ReportCommand() {
  const auto a = std::make_shared<ReportArguments>();
  return {"report",
          "Write a web page about a run, or comparing several. For a node, it tells whether "
          "joining helped",
          "fedmc report out other-out --out report.html",
          {Required(RepeatedOption("DIR", "", "The output folder of a run, a center or a node",
                                   &a->folders)),
           Required(PathOption("out", "FILE.html", "The page to write", &a->out))},
          [a] { return Report(*a); }};
}

}  // namespace fedmc::cli
