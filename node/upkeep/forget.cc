#include "node/upkeep/forget.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "common/files/series.h"
#include "node/query/joined_nodes.h"
#include "node/upkeep/forgotten.h"
#include "node/upkeep/mentions.h"
#include "node/upkeep/node_homes.h"

namespace fedmc::node {
namespace {

// Links are not followed.
StatusOr<std::vector<Path>> AllUnder(const Path& root, std::filesystem::file_type type) {
  std::vector<Path> found;
  std::error_code error;
  for (std::filesystem::recursive_directory_iterator entry(root, error), end;
       !error && entry != end; entry.increment(error)) {
    if (entry->symlink_status(error).type() == type) found.push_back(entry->path());
  }
  if (error) return InputError("cannot list all of {}: {}", root.string(), error.message());
  std::ranges::sort(found);
  return found;
}

// The columns of `fedmc run` stand in the order of its file only for as long as the nodes take
// turns.
RunManifest WithoutColumns(const NodeHomes& homes, const IdSet& columns) {
  RunManifest manifest = homes.manifest;
  const GatheredWarnings unheard;
  const StatusOr<JoinedNodes> joined =
      manifest.dealt && !columns.empty()
          ? JoinNodes(homes.root, /*with_entries=*/false, /*with_stages=*/false)
          : absl::NotFoundError("");
  if (!joined.ok()) return manifest;
  manifest.owners.clear();
  for (size_t k = 0; k < joined->model.owners.size(); ++k) {
    if (!columns.contains(joined->model.column_ids[k]))
      manifest.owners.push_back(joined->model.owners[k]);
  }
  return manifest;
}

Status Remember(const NodeHomes& homes, const IdSet& ids) {
  for (const Path& home : homes.folders) {
    ASSIGN_OR_RETURN(Forgotten list, Forgotten::Of(home));
    for (const std::string& id : ids) list.Add(id);
    RETURN_IF_ERROR(list.Save(home));
  }
  return OkStatus();
}

// A file that a crash has left half written is of no use to anything. Short ids are found anywhere.
StatusOr<std::vector<Path>> SweepFiles(const Path& root, IdSet ids) {
  constexpr size_t kShortestSought = 5;
  std::erase_if(ids, [](const std::string& id) { return id.size() < kShortestSought; });
  ASSIGN_OR_RETURN(const std::vector<Path> files,
                   AllUnder(root, std::filesystem::file_type::regular));
  std::vector<Path> others;
  for (const Path& file : files) {
    if (file.extension() == ".partial" && file.stem().extension() == ".bin") {
      if (std::remove(file.c_str()) != 0) return FileError("remove", file);
    } else if (!ids.empty() && file.extension() != ".bin" && file.filename() != kRoundsFile &&
               Mentions(ReadFile(file).value_or(""), ids)) {
      others.push_back(file);
    } else if (file.filename() == kEntriesFile && !ids.empty()) {
      ASSIGN_OR_RETURN(const Table table, LoadTable(file));
      if (std::ranges::any_of(table.sheet.texts,
                              [&](const std::string& text) { return Mentions(text, ids); }))
        others.push_back(file);
    }
  }
  return others;
}

}  // namespace

StatusOr<Forgetting> Forget(const Path& folder, const IdSet& ids, bool departed_too) {
  ASSIGN_OR_RETURN(const NodeHomes homes, NodeHomes::Lock(folder));
  Forgetting done{homes.root};
  done.is_series = IsSeries(homes.root);
  ASSIGN_OR_RETURN(std::vector<Path> runs,
                   AllUnder(homes.root, std::filesystem::file_type::directory));
  runs.push_back(homes.root);
  std::vector<IdSet> columns;
  for (const Path& run : runs) {
    ASSIGN_OR_RETURN(RunColumns found, FindColumnsIn(run, ids));
    done.columns.insert(found.ids.begin(), found.ids.end());
    done.named.insert(found.named.begin(), found.named.end());
    done.numbered = done.numbered || found.numbered;
    done.runs += found.ids.empty() || !Exists(run / kModelFile) ? 0 : 1;
    found.ids.insert(ids.begin(), ids.end());
    columns.push_back(std::move(found.ids));
  }
  IdSet all = done.columns;
  all.insert(ids.begin(), ids.end());
  const RunManifest manifest = WithoutColumns(homes, done.columns);

  RETURN_IF_ERROR(Remember(homes, ids));
  for (const Path& run : runs) {
    if (Exists(run / kCheckpointFile)) continue;  // a center never had them
    ASSIGN_OR_RETURN(const size_t messages, EraseMentionsIn(run, all));
    done.messages += messages;
  }
  for (size_t i = 0; i < runs.size(); ++i) RETURN_IF_ERROR(EraseColumnsIn(runs[i], columns[i]));
  ASSIGN_OR_RETURN(const IdSet departed, DepartedColumnsIn(homes.root));
  done.departed = departed.size();
  if (departed_too && !departed.empty()) {
    ASSIGN_OR_RETURN(Forgotten list, Forgotten::Of(homes.root));
    list.wants_cold_start = true;
    RETURN_IF_ERROR(list.Save(homes.root));
    RETURN_IF_ERROR(EraseFromRecord(homes.root, departed));
  }
  if (manifest != homes.manifest) RETURN_IF_ERROR(WriteRunManifest(homes.root, manifest));
  ASSIGN_OR_RETURN(done.other_files, SweepFiles(homes.root, all));
  return done;
}

}  // namespace fedmc::node
