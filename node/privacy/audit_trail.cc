#include "node/privacy/audit_trail.h"

#include <fcntl.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/base/version.h"
#include "common/files/json_file.h"

namespace fedmc::node {
namespace {

constexpr const char* kManifest = "audit.json";

uint64_t NumberOf(const Path& file) {
  const std::string name = file.filename();
  return ParseNumber<uint64_t>(name.substr(0, name.find('-'))).value_or(0);
}

}  // namespace

StatusOr<AuditTrail> AuditTrail::Open(const Path& folder) {
  RETURN_IF_ERROR(MakeFolder(folder));
  if (!Exists(folder / kManifest)) {
    RETURN_IF_ERROR(WriteJsonFile(folder / kManifest, {{"protocol_version", kProtocolVersion},
                                                       {"message_type", "fedmc.v1.NodeMessage"}}));
  }
  ASSIGN_OR_RETURN(const std::vector<Path> files, List(folder));
  AuditTrail trail;
  trail.folder_ = folder;
  trail.last_number_ = files.empty() ? 0 : NumberOf(files.back());
  return trail;
}

StatusOr<std::vector<Path>> AuditTrail::List(const Path& folder) {
  if (!Exists(folder / kManifest)) {
    return InputError("{} holds no {}; give the folder that a node was given as --audit",
                      folder.string(), kManifest);
  }
  RETURN_IF_ERROR(ReadJsonFile(folder / kManifest).status());
  std::vector<Path> files;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    if (entry.path().extension() == ".bin") files.push_back(entry.path());
  }
  std::sort(files.begin(), files.end(),
            [](const Path& a, const Path& b) { return NumberOf(a) < NumberOf(b); });
  return files;
}

Status AuditTrail::Keep(std::string_view kind, std::string_view serialised) {
  const Path path = folder_ / fmt::format("{:08}-{}.bin", ++last_number_, kind);
  ASSIGN_OR_RETURN(const File file, File::Open(path, O_WRONLY | O_CREAT | O_EXCL,
                                               static_cast<int>(Access::kOwnerOnly)));
  return file.Write(serialised);
}

}  // namespace fedmc::node
