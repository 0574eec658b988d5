#include "node/upkeep/node_homes.h"

#include "common/files/latest_link.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "node/query/node_result.h"

namespace fedmc::node {
namespace {

Path HomeAbove(const Path& given) {
  Path folder = given.has_filename() ? given : given.parent_path();
  const auto above = [](const Path& path) {
    return path.has_parent_path() ? path.parent_path() : ".";
  };
  if (folder.filename() == kLatestLink && IsSeries(above(folder))) folder = above(folder);
  if (above(folder).filename() == kRunsFolder && IsSeries(above(above(folder))))
    folder = above(above(folder));
  return folder.filename() == kRefreshedFolder && Exists(above(folder) / kModelFile) ? above(folder)
                                                                                     : folder;
}

// Links and dots may hide what stands above `given`. Otherwise its spelling is kept, for messages.
Path HomeOfAny(const Path& given) {
  std::error_code error;
  const Path spelt = HomeAbove(given);
  const Path real = HomeAbove(std::filesystem::canonical(given, error));
  return error || std::filesystem::equivalent(spelt, real, error) ? spelt : real;
}

bool IsOfANode(const Path& folder) {
  const auto has_model = [](const Path& run) {
    return Exists(run / kModelFile) || Exists(run / kFingerprintKeyFile);
  };
  if (!IsSeries(folder)) return has_model(folder);
  return std::ranges::any_of(RunsOf(folder), has_model) || RunsOf(folder).empty();
}

// Files are replaced and never changed, so two folders can share them.
Status LinkOrCopy(const Path& from, const Path& to) {
  std::error_code error;
  if (!std::filesystem::is_symlink(from, error)) {
    std::filesystem::create_hard_link(from, to, error);
    if (!error) return OkStatus();
  }
  ASSIGN_OR_RETURN(const std::string bytes, ReadFile(from));
  return WriteFile(to, bytes, Access::kOwnerOnly);
}

}  // namespace

StatusOr<NodeHomes> NodeHomes::Lock(const Path& given) {
  if (!std::filesystem::is_directory(given))
    return InputError("there is no folder {}", given.string());
  NodeHomes homes{HomeOfAny(given), {}};
  ASSIGN_OR_RETURN(homes.manifest, ManifestIn(homes.root));
  for (const std::string& name : homes.manifest.nodes)
    homes.folders.push_back(homes.root / kNodesFolder / name);
  if (homes.folders.empty()) homes.folders = {homes.root};
  for (const Path& folder : homes.folders) {
    if (!IsOfANode(folder)) {
      return InputError("{} holds no run of a node; give the --out of a node, or of `fedmc run`",
                        folder.string());
    }
    ASSIGN_OR_RETURN(homes.locks.emplace_back(),
                     IsSeries(folder) ? LockWork(folder) : LockFolder(folder));
  }
  return homes;
}

StatusOr<std::vector<Path>> NodeHomes::ModelsInUse() const {
  ASSIGN_OR_RETURN(std::vector<Path> runs, NodeFolders(root));
  for (const Path& run : runs) {
    if (!Exists(run / kSummaryFile))
      return InputError("the run in {} has not finished; start its command again to resume it",
                        run.string());
  }
  return runs;
}

Status BeginRefreshes(const Path& home) {
  const Path series = SeriesOf(home);
  if (Exists(series / kLatestLink)) return RepairLatest(series);
  const std::vector<Path> begun = RunsOf(series);
  const Path first =
      begun.empty() ? FreeRunName(series, std::min(FinishOfRun(home), absl::Now())) : begun[0];
  RETURN_IF_ERROR(MakeFolder(first));
  for (const char* name : {kModelFile, kHoldOutModelFile, kHoldOutErrorsFile, kEntriesFile,
                           kStageFile, kOwnModelFile, kRoundsFile, kEventsFile, kSummaryFile}) {
    if (Exists(home / name) && !Exists(first / name))
      RETURN_IF_ERROR(LinkOrCopy(home / name, first / name));
  }
  return MoveLatest(series, first);
}

}  // namespace fedmc::node
