#include "node/daemon/refresh.h"

#include <algorithm>
#include <array>
#include <memory>

#include "cli/commands/commands.h"
#include "cli/output/csv_writer.h"
#include "common/base/log.h"
#include "common/files/series.h"
#include "common/options/job_options.h"
#include "node/daemon/node_limits.h"

namespace fedmc::cli {
namespace {

struct RefreshArguments {
  std::string folder;
  std::vector<std::string> files;
  node::NodeConfig config;
};

Status RefreshModel(RefreshArguments& arguments) {
  node::NodeConfig& config = arguments.config;
  if (config.quiet) QuietLog();
  config.out = arguments.folder;
  const StatusOr<bool> is_in_use = node::Refresh(config, arguments.files);
  if (IsSeries(config.out) && !config.name.empty()) node::WriteNodeMetrics(config, false);
  RETURN_IF_ERROR(is_in_use.status());
  return Print(*is_in_use ? fmt::format("{} now answers with the refreshed model\n", config.out)
                          : fmt::format("{} answers as before; the refreshed model was held back\n",
                                        config.out));
}

// Those of a node, so that its config serves. The ones that concern a center have no flag here.
Options RefreshFlags(RefreshArguments* arguments) {
  constexpr std::array kOfUse{"config",       "data-command",  "data-timeout",
                              "row-features", "accept-change", "check-model",
                              "keep-runs",    "threads",       "quiet"};
  node::InputOptions unused;
  const Options input = node::InputFlags(&unused);
  Options options = node::NodeFlags(&arguments->config);
  for (Option& option : options) {
    if (option.name == "local") {
      option = LocalFlag("Learn the local stage again (default auto: if the model has one)",
                         &arguments->config.local);
    } else if (std::ranges::count(kOfUse, option.name) +
                   std::ranges::count(input, option.name, &Option::name) ==
               0) {
      option.key_only = true;
    }
  }
  // The config's key of that name comes first, and a flag takes its place.
  return options + Options{RepeatedOption(
                       "data", "FILE",
                       "All of the node's entries as of today. For the folder of `fedmc run` "
                       "with several files, once for each",
                       &arguments->files)};
}

}  // namespace

Command RefreshCommand() {
  const auto a = std::make_shared<RefreshArguments>();
  return {"refresh", "Update a node's model from today's data, with no center",
          "fedmc refresh north-out --data today.csv",
          Options{Required(PathOption("MODEL", "", "A node's output folder, or that of `fedmc run`",
                                      &a->folder))} +
              RefreshFlags(a.get()),
          [a] { return RefreshModel(*a); }};
}

}  // namespace fedmc::cli
