#include <algorithm>
#include <memory>
#include <optional>

#include "cli/commands/commands.h"
#include "cli/launch/local_federation.h"
#include "cli/output/csv_writer.h"
#include "common/base/limits.h"
#include "common/base/log.h"
#include "common/base/node_names.h"
#include "common/base/process.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/options/run_options.h"

namespace fedmc::cli {
namespace {

struct RunArguments {
  std::vector<std::string> files;
  std::string out;
  std::string row_features;
  int nodes = 0;
  std::vector<std::string> names;
  node::InputOptions input;
  RunOptions run;
  LocalFederation federation;
};

Status CheckFolderIsUsable(const Path& out) {
  if (!Exists(out / kRunFile)) {
    return MakeOutputFolder(out, {kCenterFolder, kNodesFolder});
  }
  ASSIGN_OR_RETURN(const RunManifest old, ReadRunManifest(out));
  const auto has_finished = [&](const std::string& name) {
    return Exists(out / kNodesFolder / name / kSummaryFile);
  };
  if (!std::ranges::all_of(old.nodes, has_finished)) return OkStatus();
  return InputError("{} holds a finished run; choose a new --out, or remove it", out.string());
}

Status CheckNames(RunArguments& arguments) {
  const std::vector<std::string>& names = arguments.names;
  if (names.empty()) return OkStatus();
  RETURN_IF_ERROR(WithContext(CheckNodeNames(names), "--names"));
  const size_t nodes = arguments.files.size() > 1 ? arguments.files.size() : arguments.nodes;
  if (nodes > 0 && nodes != names.size()) {
    return InputError("--names has {}, for {}", Count(names.size(), "name"), Count(nodes, "node"));
  }
  if (arguments.nodes == 0) arguments.nodes = static_cast<int>(names.size());
  return OkStatus();
}

Status Run(RunArguments& arguments) {
  const Path out = arguments.federation.out = arguments.out;
  RETURN_IF_ERROR(CheckJob(arguments.federation.job));
  RETURN_IF_ERROR(CheckNames(arguments));
  // A folder that exists is locked at once, so that `logs --follow` takes its last ending for past.
  std::optional<File> lock;
  if (Exists(out)) {
    RETURN_IF_ERROR(CheckFolderIsUsable(out));
    ASSIGN_OR_RETURN(lock, LockFolder(out));
  }
  RaiseOpenFileLimit();
  ASSIGN_OR_RETURN(LocalData data, LoadLocalData(arguments.files, arguments.nodes, arguments.input,
                                                 arguments.federation.job));
  if (!arguments.row_features.empty()) {
    ASSIGN_OR_RETURN(data.features,
                     node::ReadRowFeaturesFor(arguments.row_features, data.catalogue));
  }
  std::vector<std::string>& nodes = data.manifest.nodes;
  if (!arguments.names.empty()) std::copy_n(arguments.names.begin(), nodes.size(), nodes.begin());
  if (arguments.federation.job.is_private()) {
    Warn(
        "the row ids are read from the data here, so the guarantee does not cover which rows "
        "exist; for that, give `fedmc init` a public list");
  }
  if (!lock) {
    ASSIGN_OR_RETURN(lock, LockFolder(out));
  }
  // The manifest of a run that can be resumed stays; the center explains any difference from it.
  if (!Exists(out / kCenterFolder / kCheckpointFile))
    RETURN_IF_ERROR(WriteRunManifest(out, data.manifest));
  RETURN_IF_ERROR(RunLocalFederation(arguments.federation, std::move(data)));
  return Print(fmt::format("model: {}\nround log: {}\n", out.string(),
                           (out / kCenterFolder / kRoundsFile).string()));
}

}  // namespace

Command RunCommand() {
  const auto a = std::make_shared<RunArguments>();
  const Options own{
      Required(RepeatedOption("FILE", "",
                              "A file of entries. With several files, each gets a node of its own",
                              &a->files)),
      Required(PathOption("out", "DIR",
                          "Folder for center/ and nodes/NAME/; an interrupted run in it is resumed",
                          &a->out)),
      PathOption("row-features", "FILE",
                 "Numbers, categories or text about the rows, for every node", &a->row_features),
      IntegerOption("nodes", "G",
                    "The number of nodes to split a single file's columns among (default 2)", 1,
                    kMaxNodes, &a->nodes),
      ListOption("names", "NAME,...",
                 "The nodes' names (default: the files', or node1, node2 and so on)", &a->names),
      IntegerOption("threads", "N", "Threads of each node (default: the cores, shared out)", 1,
                    1024, &a->federation.threads),
      PathOption("audit", "DIR", "Keep every message that a node sent, in DIR/NAME/",
                 &a->federation.audit),
  };
  const Options for_center = JobOptionFlags(&a->federation.job) + RunOptionFlags(&a->run);
  return {
      "run", "Fit a model with a center and node processes on this machine",
      "fedmc run ratings.csv --nodes 4 --out out",
      own + Forwarded(for_center, &a->federation.center_arguments) + node::InputFlags(&a->input),
      [a] { return Run(*a); }};
}

}  // namespace fedmc::cli
