#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/gain/gain_facts.h"
#include "cli/output/csv_writer.h"
#include "cli/output/fact_sheet.h"
#include "common/files/series.h"
#include "node/query/assessment.h"
#include "node/query/node_result.h"
#include "node/query/query_files.h"

namespace fedmc::cli {
namespace {

struct GainArguments {
  std::string folder;
  std::string test;
  std::optional<double> liked;
  bool json = false;
  node::InputOptions input;
};

// `test` may be null.
StatusOr<Json> GainOfNode(const Path& folder, bool ranks, const node::Table* test,
                          std::optional<double> liked) {
  if (ranks) {
    ASSIGN_OR_RETURN(const RankingGain gain, MeasureRankingGain(folder, test, liked));
    return FactsOf(gain);
  }
  if (test != nullptr && test->field_order.valueless())
    return InputError("the test file has no values to measure an error on");
  ASSIGN_OR_RETURN(const Gain gain,
                   test != nullptr ? MeasureGain(folder, *test) : MeasureGain(folder));
  return FactsOf(gain);
}

Status PrintGain(const GainArguments& arguments) {
  ASSIGN_OR_RETURN(const node::Predictor predictor,
                   node::Predictor::Open(arguments.folder, /*with_entries=*/false));
  const bool ranks = predictor.family().traits().is_judged_by_lists;
  if (arguments.liked && (!ranks || arguments.test.empty()))
    return InputError("--liked needs a ranking model, and --test FILE");
  std::optional<node::Table> test;
  if (!arguments.test.empty()) {
    ASSIGN_OR_RETURN(test, node::ReadTableFor(predictor, arguments.test, arguments.input));
  }
  const std::vector<Path>& folders = predictor.folders();
  ASSIGN_OR_RETURN(const RunManifest manifest, node::ManifestIn(arguments.folder));
  Json all;
  for (const Path& folder : folders) {
    ASSIGN_OR_RETURN(const Json gain,
                     GainOfNode(folder, ranks, test ? &*test : nullptr, arguments.liked));
    if (manifest.nodes.empty()) return PrintFacts(gain, arguments.json);
    const std::string& name = manifest.nodes[&folder - folders.data()];
    all["nodes"][name] = gain;
    if (arguments.json) continue;
    RETURN_IF_ERROR(Print(fmt::format("{}node {}\n", &folder == folders.data() ? "" : "\n", name)));
    RETURN_IF_ERROR(PrintFacts(gain, /*as_json=*/false));
  }
  return arguments.json ? PrintFacts(all, /*as_json=*/true) : OkStatus();
}

}  // namespace

Command GainCommand() {
  const auto a = std::make_shared<GainArguments>();
  const Options own{
      Required(PathOption("DIR", "", "A node's output folder, or that of `fedmc run` for each node",
                          &a->folder)),
      PathOption("test", "FILE", "Compare on these entries, instead of on the run's validation set",
                 &a->test),
      node::LikedFlag(&a->liked), SwitchOption("json", "Print JSON", &a->json)};
  return {"gain", "Tell whether joining helped a node, against its best model alone",
          "fedmc gain out/nodes/north", own + node::InputFlags(&a->input),
          [a] { return PrintGain(*a); }};
}

}  // namespace fedmc::cli
