#include <algorithm>
#include <memory>

#include "cli/commands/commands.h"
#include "cli/logs/gap_plots.h"
#include "cli/logs/report_page.h"
#include "cli/logs/series_log.h"
#include "cli/logs/variable_section.h"
#include "cli/output/csv_writer.h"
#include "common/base/log.h"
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
  std::vector<std::string> figures;
  std::string histories;
  std::string variables;
  for (Path folder : arguments.folders) {
    if (IsSeries(folder)) {
      ASSIGN_OR_RETURN(const Json runs, DescribeRuns(folder));
      histories += HistorySection(folder.string(), runs);
      folder = Exists(folder / kLatestLink) ? LatestRunOr(folder)
                                            : folder / kRunsFolder / TextAt(runs.back(), "run");
    }
    ASSIGN_OR_RETURN(logs.emplace_back(), RunLog::Open(folder));
    // A report is about the logs, and must not fail for a model that cannot be read.
    const StatusOr<std::string> plots = GapPlots(folder);
    if (!plots.ok()) Warn("{}; no series are drawn", Message(plots.status()));
    figures.push_back(plots.value_or(""));
    const auto diagnostics = DiagnoseVariables(folder);
    if (!diagnostics.ok()) Warn("{}; no variables are described", Message(diagnostics.status()));
    if (diagnostics.ok()) variables += VariableSection(folder.string(), *diagnostics);
  }
  const bool shows_entries =
      !variables.empty() || !std::ranges::all_of(figures, &std::string::empty);
  RETURN_IF_ERROR(WriteFile(arguments.out, ReportPage(logs, figures, histories, variables),
                            shows_entries ? Access::kOwnerOnly : Access::kEveryone));
  return Print(arguments.out + "\n");
}

}  // namespace

Command ReportCommand() {
  const auto a = std::make_shared<ReportArguments>();
  return {"report",
          "Write a self-contained web page about one run, or comparing several",
          "fedmc report out other-out --out report.html",
          {Required(RepeatedOption("DIR", "", "The output folder of a run, a center or a node",
                                   &a->folders)),
           Required(PathOption("out", "FILE.html", "The page to write", &a->out))},
          [a] { return Report(*a); }};
}

}  // namespace fedmc::cli
