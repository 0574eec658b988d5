#include "cli/kit/kit.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "cli/kit/authority.h"
#include "cli/kit/config_text.h"
#include "common/base/text.h"
#include "common/files/catalogue.h"
#include "common/files/json_file.h"

namespace fedmc {
namespace {

constexpr const char* kAuthorityFolder = "authority";
constexpr const char* kCenterName = "center";
constexpr int kAuthorityDays = 3650;

Status CheckKitNames(const std::vector<std::string>& names) {
  for (const std::string& name : names) {
    if (name == kAuthorityFolder || name == kCenterName)
      return InputError("a node cannot be named {}: the kit has a folder of that name", name);
  }
  return CheckNodeNames(names);
}

StatusOr<Key> RequestedKey(const NodeAddition& node) {
  ASSIGN_OR_RETURN(const std::string pem, ReadFile(node.request_file));
  const StatusOr<SigningRequest> request = ParseSigningRequest(pem);
  if (!request.ok()) return WithContext(request.status(), node.request_file);
  Key key(X509_REQ_get_pubkey(request->get()));
  if (key == nullptr || X509_REQ_verify(request->get(), key.get()) != 1)
    return InputError("{}: its signature is not valid", node.request_file);
  if (const std::string name = CommonName(X509_REQ_get_subject_name(request->get()));
      name != node.name) {
    return InputError("{} is a request for the name {}, not {}", node.request_file, Quote(name),
                      Quote(node.name));
  }
  return key;
}

Status WriteNodeFolder(const Path& kit, const Authority& authority, const NodeAddition& node,
                       const std::string& center, size_t cohort) {
  const bool own_key = !node.request_file.empty();
  ASSIGN_OR_RETURN(const Key key, own_key ? RequestedKey(node) : StatusOr<Key>(NewKey()));
  const Path folder = kit / node.name;
  RETURN_IF_ERROR(MakeFolder(folder));
  if (own_key) {
    std::filesystem::remove(folder / kNodeKeyFile);  // that of the certificate being replaced
  } else {
    RETURN_IF_ERROR(WriteFile(folder / kNodeKeyFile, ToPem(key), Access::kOwnerOnly));
  }
  RETURN_IF_ERROR(WriteFile(folder / "ca.crt", ToPem(authority.certificate())));
  RETURN_IF_ERROR(
      WriteFile(folder / "node.crt",
                ToPem(authority.Issue(node.name, key.get(), Role::kNode, {}, node.days))));
  return Exists(folder / "node.yaml")
             ? OkStatus()
             : WriteFile(folder / "node.yaml", NodeConfigText(node.name, center, cohort));
}

std::vector<std::string> CenterNames(const KitPlan& plan) {
  std::vector<std::string> hosts = plan.other_center_names;
  hosts.insert(hosts.begin(), plan.center.host);
  for (const char* local : {"localhost", "127.0.0.1", "::1"}) {
    if (std::count(hosts.begin(), hosts.end(), local) == 0) hosts.emplace_back(local);
  }
  return hosts;
}

Status CertifyCenter(const Path& folder, const Authority& authority,
                     const std::vector<std::string>& hosts, int days) {
  const Key key = NewKey();
  RETURN_IF_ERROR(MakeFolder(folder));
  RETURN_IF_ERROR(WriteFile(folder / "center.key", ToPem(key), Access::kOwnerOnly));
  RETURN_IF_ERROR(
      WriteFile(folder / "center.crt",
                ToPem(authority.Issue(kCenterName, key.get(), Role::kCenter, hosts, days))));
  return WriteFile(folder / "ca.crt", ToPem(authority.certificate()));
}

Status WriteCenterFolder(const Path& folder, const Authority& authority, const KitPlan& plan,
                         const Ids& rows) {
  RETURN_IF_ERROR(CertifyCenter(folder, authority, CenterNames(plan), plan.days));
  if (!IsRowCount(plan.rows)) RETURN_IF_ERROR(WriteFile(folder / "rows.txt", CatalogueText(rows)));
  const bool local = plan.center.IsLoopback() && plan.other_center_names.empty();
  const Address listen{local ? plan.center.host : "0.0.0.0", plan.center.port};
  // gRPC counts a name as bound if any one of its addresses is, so a second center could share it.
  const Address bound{listen.host == "localhost" ? "127.0.0.1" : listen.host, listen.port};
  return WriteFile(folder / "center.yaml",
                   CenterConfigText(bound.ToString(), plan.nodes,
                                    IsRowCount(plan.rows) ? plan.rows : "rows.txt"));
}

}  // namespace

Status WriteKit(const Path& kit, const KitPlan& plan) {
  RETURN_IF_ERROR(CheckKitNames(plan.nodes));
  for (const std::string& host : plan.other_center_names) RETURN_IF_ERROR(CheckHost(host));
  ASSIGN_OR_RETURN(const Ids rows, LoadCatalogue(plan.rows));
  if (Exists(kit) && !std::filesystem::is_empty(kit)) {
    return InputError(
        "{} is not empty; choose a new folder, or extend its kit with `fedmc add-node`",
        kit.string());
  }
  const Authority authority = Authority::Create(std::max(plan.days, kAuthorityDays));
  const Path folder = kit / kAuthorityFolder;
  RETURN_IF_ERROR(MakeFolder(folder));
  RETURN_IF_ERROR(WriteFile(folder / "ca.key", ToPem(authority.key()), Access::kOwnerOnly));
  RETURN_IF_ERROR(WriteFile(folder / "ca.crt", ToPem(authority.certificate())));
  RETURN_IF_ERROR(WriteJsonFile(folder / "kit.json", {{"center", plan.center.ToString()},
                                                      {"center_names", CenterNames(plan)},
                                                      {"nodes", plan.nodes}}));
  RETURN_IF_ERROR(WriteCenterFolder(kit / kCenterName, authority, plan, rows));
  for (const std::string& name : plan.nodes) {
    RETURN_IF_ERROR(WriteNodeFolder(kit, authority, {name, "", false, plan.days},
                                    plan.center.ToString(), plan.nodes.size()));
  }
  return OkStatus();
}

Status AddNodeToKit(const Path& kit, const NodeAddition& node) {
  const bool renew_center = node.name == kCenterName && node.replace && node.request_file.empty();
  if (!renew_center) RETURN_IF_ERROR(CheckKitNames({node.name}));
  const Path folder = kit / kAuthorityFolder;
  if (!Exists(folder / "ca.key"))
    return InputError("{} holds no CA; give the folder that `fedmc init` wrote", kit.string());
  ASSIGN_OR_RETURN(const std::string certificate, ReadFile(folder / "ca.crt"));
  ASSIGN_OR_RETURN(const std::string key, ReadFile(folder / "ca.key"));
  const StatusOr<Authority> authority = Authority::FromPem(certificate, key);
  if (!authority.ok()) return WithContext(authority.status(), folder.string());
  ASSIGN_OR_RETURN(Json manifest, ReadJsonFile(folder / "kit.json"));
  if (renew_center)
    return CertifyCenter(kit / kCenterName, *authority, manifest["center_names"], node.days);
  Json& nodes = manifest["nodes"];
  const bool listed = std::count(nodes.begin(), nodes.end(), node.name) > 0;
  if (listed && !node.replace)
    return InputError("the kit has a node {}; pass --replace to issue it a new certificate",
                      node.name);
  if (!listed) nodes.push_back(node.name);
  RETURN_IF_ERROR(
      WriteNodeFolder(kit, *authority, node, manifest.value("center", ""), nodes.size()));
  RETURN_IF_ERROR(WriteJsonFile(folder / "kit.json", manifest));
  return listed ? OkStatus() : AddToCenterConfig(kit / kCenterName / "center.yaml", node.name);
}

}  // namespace fedmc
