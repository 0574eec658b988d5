#include "cli/commands/commands.h"
#include "common/base/process.h"

int main(int argc, char** argv) {
  using namespace fedmc;
  RetainFreedMemory();
  return RunProgram({"fedmc",
                     "Federated low-rank matrix completion: fit one model across parties that keep "
                     "their entries.",
                     "fedmc run ratings.csv --out out && fedmc predict out pairs.csv",
                     {},
                     nullptr,
                     {RunCommand(),       PredictCommand(),  EvaluateCommand(), CompleteCommand(),
                      RecommendCommand(), SimilarCommand(),  ExportCommand(),   GainCommand(),
                      CheckCommand(),     GenerateCommand(), SplitCommand(),    InitCommand(),
                      RequestCommand(),   AddNodeCommand(),  RevokeCommand(),   StatusCommand(),
                      RollbackCommand(),  LogsCommand(),     ReportCommand(),   AuditCommand()}},
                    argc, argv);
}
