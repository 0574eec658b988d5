#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/gain/gain.h"
#include "cli/gain/ranking_gain.h"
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
          {"by_time", gain.by_time},
          {"verdict", Judge(gain)}};
}

std::string Judge(const RankingGain& gain) {
  const double joined = gain.federated.ndcg;
  std::string verdict = !gain.beyond_chance
                            ? "Joining made no difference that these entries can show."
                            : fmt::format("Joining {}: NDCG@{} is {:.4f}, against {:.4f} alone.",
                                          joined > gain.alone.ndcg ? "helped" : "did not help",
                                          kReportedListLength, joined, gain.alone.ndcg);
  if (joined <= gain.federated.popular_ndcg)
    verdict += " The lists are no better than the most popular rows.";
  return verdict;
}

Json Describe(const RankingGain& gain) {
  return {{"columns", gain.columns},
          {"federated_error", 1 - gain.federated.ndcg},
          {"alone_error", 1 - gain.alone.ndcg},
          {"unit", fmt::format("1 - NDCG@{}", kReportedListLength)},
          {"federated_ndcg", gain.federated.ndcg},
          {"alone_ndcg", gain.alone.ndcg},
          {"popular_ndcg", gain.federated.popular_ndcg},
          {"beyond_chance", gain.beyond_chance},
          {"by_time", gain.by_time},
          {"verdict", Judge(gain)}};
}

// `test` may be null.
StatusOr<Json> GainOfNode(const Path& folder, bool ranks, const node::Table* test,
                          std::optional<double> liked) {
  if (ranks) {
    ASSIGN_OR_RETURN(const RankingGain gain, MeasureRankingGain(folder, test, liked));
    return Describe(gain);
  }
  if (test != nullptr && test->field_order.valueless())
    return InputError("the test file has no values to measure an error on");
  ASSIGN_OR_RETURN(const Gain gain,
                   test != nullptr ? MeasureGain(folder, *test) : MeasureGain(folder));
  return Describe(gain);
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
      PathOption("test", "FILE", "Compare on these entries, and not on those that the run held out",
                 &a->test),
      node::LikedFlag(&a->liked), SwitchOption("json", "Print JSON", &a->json)};
  return {"gain", "Tell whether joining helped a node, against its best model alone",
          "fedmc gain out/nodes/north", own + node::InputFlags(&a->input),
          [a] { return PrintGain(*a); }};
}

}  // namespace fedmc::cli
