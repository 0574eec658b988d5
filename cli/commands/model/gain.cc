#include "cli/gain/gain.h"

#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/output/csv_writer.h"
#include "cli/output/fact_sheet.h"
#include "node/model/query_files.h"

namespace fedmc {
namespace {

struct GainArguments {
  std::string folder;
  std::string test;
  bool json = false;
  InputOptions input;
};

std::string Judge(const Gain& gain) {
  const double joined = gain.federated.Error();
  const double alone = gain.alone.Error();
  std::string verdict =
      !gain.beyond_chance ? "Joining made no difference that these entries can show."
      : joined < alone
          ? fmt::format("Joining helped: it removed {:.1f}% of the error.",
                        100 * (1 - joined / alone))
          : fmt::format("Joining did not help: the error is {:.1f}% higher than alone.",
                        100 * (joined / alone - 1));
  if (joined >= gain.means.Error())
    verdict += " The model is no better than this node's own means.";
  return verdict;
}

Json Describe(const Gain& gain) {
  return {{"entries", gain.federated.entries()},
          {"federated_error", gain.federated.Error()},
          {"alone_error", gain.alone.Error()},
          {"means_error", gain.means.Error()},
          {"unit", gain.in_spreads ? "standard deviations" : "the data's"},
          {"federated_rmse", gain.federated.Rmse()},
          {"alone_rmse", gain.alone.Rmse()},
          {"beyond_chance", gain.beyond_chance},
          {"verdict", Judge(gain)}};
}

Status PrintGain(const GainArguments& arguments) {
  std::optional<Table> test;
  if (!arguments.test.empty()) {
    ASSIGN_OR_RETURN(const Predictor predictor,
                     Predictor::Open(arguments.folder, /*with_entries=*/false));
    ASSIGN_OR_RETURN(test, ReadTableFor(predictor, arguments.test, arguments.input));
  }
  ASSIGN_OR_RETURN(const std::vector<Path> folders, NodeFolders(arguments.folder));
  Json all;
  for (const Path& folder : folders) {
    ASSIGN_OR_RETURN(const Gain gain, test ? MeasureGain(folder, *test) : MeasureGain(folder));
    if (folder == arguments.folder) return PrintFacts(Describe(gain), arguments.json);
    const std::string name = folder.filename();
    all["nodes"][name] = Describe(gain);
    if (arguments.json) continue;
    RETURN_IF_ERROR(Print(fmt::format("{}node {}\n", &folder == folders.data() ? "" : "\n", name)));
    RETURN_IF_ERROR(PrintFacts(Describe(gain), /*as_json=*/false));
  }
  return arguments.json ? PrintFacts(all, /*as_json=*/true) : OkStatus();
}

}  // namespace

Command GainCommand() {
  const auto a = std::make_shared<GainArguments>();
  const Options own{
      Required(PathOption("DIR", "", "A node's output folder, or that of `fedmc run` for each node",
                          &a->folder)),
      PathOption("test", "FILE", "Compare on these entries, and not on those that the run held out",
                 &a->test),
      SwitchOption("json", "Print JSON", &a->json)};
  return {"gain", "Tell whether joining helped a node, against a fit of its data alone",
          "fedmc gain out/nodes/north", own + InputFlags(&a->input), [a] { return PrintGain(*a); }};
}

}  // namespace fedmc
