#include "common/files/run_manifest.h"

#include <nlohmann/json.hpp>

#include "common/base/node_names.h"
#include "common/files/json_file.h"
#include "common/files/run_folder.h"

namespace fedmc {

Status WriteRunManifest(const Path& folder, const RunManifest& manifest) {
  Json json{{"nodes", manifest.nodes}, {"dealt", manifest.dealt}};
  if (!manifest.owners.empty()) json["owners"] = manifest.owners;
  return WriteJsonFile(folder / kRunFile, json);
}

StatusOr<RunManifest> ReadRunManifest(const Path& folder) {
  ASSIGN_OR_RETURN(Json json, ReadJsonFile(folder / kRunFile));
  RunManifest manifest{{}, json["dealt"] == true};
  for (const Json& name : json["nodes"]) manifest.nodes.push_back(name.is_string() ? name : "");
  for (const Json& owner : json["owners"])
    manifest.owners.push_back(owner.is_number_unsigned() ? owner.get<uint32_t>() : UINT32_MAX);
  RETURN_IF_ERROR(WithContext(CheckNodeNames(manifest.nodes), (folder / kRunFile).string()));
  return manifest;
}

}  // namespace fedmc
