#pragma once

#include <string>
#include <vector>

#include "cli/logs/run_log.h"

namespace fedmc::cli {

// One HTML page that needs no script and no other file. The runs share its plots. `figures` has the
// GapPlots of each, `histories` any HistorySections, and `variables` any VariableSections.
std::string ReportPage(const std::vector<RunLog>& logs,
                       const std::vector<std::string>& figures = {},
                       const std::string& histories = "", const std::string& variables = "");

// Of a series, from DescribeRuns.
std::string HistorySection(const std::string& title, const Json& runs);

bool IsReportPage(std::string_view text);

}  // namespace fedmc::cli
