#pragma once

#include <string>
#include <vector>

#include "cli/logs/run_log.h"
#include "cli/report/party_sections.h"

namespace fedmc::cli {

// One HTML page that needs no script and no other file. The runs share its plots. `parties` has an
// element for each, and `histories` has any HistorySections.
std::string ReportPage(const std::vector<RunLog>& logs, const std::vector<PartySections>& parties,
                       const std::string& histories);

// Of a series, from DescribeRuns.
std::string HistorySection(const std::string& title, const Json& runs);

bool IsReportPage(std::string_view text);

}  // namespace fedmc::cli
