#pragma once

#include "common/base/progress.h"
#include "common/files/json_file.h"
#include "server/run/round_record.h"

namespace fedmc::server {

// Adds the round to rounds.jsonl, and shows it as progress.
Status LogRound(const JsonLinesWriter& log, const RoundRecord& record, const RunProgress& progress);

}  // namespace fedmc::server
