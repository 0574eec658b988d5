#include "cli/commands/commands.h"
#include "common/base/process.h"
#include "common/options/command.h"

namespace fedmc::cli {
namespace {

// For a command that holds entries or a model in memory.
Command Large(Command command) {
  command.run = [run = std::move(command.run)] {
    RetainFreedMemory();
    return run();
  };
  return command;
}

}  // namespace
}  // namespace fedmc::cli

int main(int argc, char** argv) {
  using namespace fedmc;
  using namespace fedmc::cli;
  return RunProgram({"fedmc",
                     "Federated low-rank matrix completion: fit one model across parties that keep "
                     "their entries.",
                     "fedmc run ratings.csv --out out && fedmc predict out pairs.csv",
                     {},
                     nullptr,
                     {Large(RunCommand()),       Large(PredictCommand()),
                      Large(EvaluateCommand()),  Large(CompleteCommand()),
                      Large(RecommendCommand()), Large(SimilarCommand()),
                      Large(ExportCommand()),    Large(GainCommand()),
                      Large(ExposureCommand()),  Large(ServeCommand()),
                      Large(RefreshCommand()),   Large(ForgetCommand()),
                      Large(CheckCommand()),     GenerateCommand(),
                      Large(SplitCommand()),     InitCommand(),
                      RequestCommand(),          AddNodeCommand(),
                      RevokeCommand(),           StatusCommand(),
                      RollbackCommand(),         LogsCommand(),
                      Large(ReportCommand()),    AuditCommand()}},
                    argc, argv);
}
