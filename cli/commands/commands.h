// The subcommands of `fedmc`. Each has a file of its own, in the folder named above it.
#pragma once

#include "common/options/command.h"

namespace fedmc::cli {

// data
Command CheckCommand();
Command GenerateCommand();
Command SplitCommand();

// federation
Command RunCommand();
Command InitCommand();
Command RequestCommand();
Command AddNodeCommand();
Command RevokeCommand();
Command StatusCommand();
Command RollbackCommand();

// model
Command PredictCommand();
Command EvaluateCommand();
Command CompleteCommand();
Command RecommendCommand();
Command SimilarCommand();
Command ExportCommand();
Command GainCommand();
Command ExposureCommand();

// serving
Command ServeCommand();

// upkeep
Command RefreshCommand();
Command ForgetCommand();

// inspect
Command LogsCommand();
Command ReportCommand();
Command AuditCommand();

}  // namespace fedmc::cli
