#include "common/files/run_manifest.h"

#include <nlohmann/json.hpp>

#include "common/files/json_file.h"
#include "common/files/run_folder.h"
#include "common/tls/identity.h"

namespace fedmc {

Status WriteRunManifest(const Path& folder, const RunManifest& manifest) {
  return WriteJsonFile(folder / kRunFile, {{"nodes", manifest.nodes}, {"dealt", manifest.dealt}});
}

StatusOr<RunManifest> ReadRunManifest(const Path& folder) {
  ASSIGN_OR_RETURN(Json json, ReadJsonFile(folder / kRunFile));
  RunManifest manifest{{}, json["dealt"] == true};
  for (const Json& name : json["nodes"]) manifest.nodes.push_back(name.is_string() ? name : "");
  RETURN_IF_ERROR(WithContext(CheckNodeNames(manifest.nodes), (folder / kRunFile).string()));
  return manifest;
}

}  // namespace fedmc
