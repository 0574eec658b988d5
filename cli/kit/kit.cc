#include "cli/kit/kit.h"

#include <algorithm>
#include <array>
#include <nlohmann/json.hpp>

#include "cli/kit/authority.h"
#include "cli/kit/config_text.h"
#include "cli/kit/kit_codebook.h"
#include "cli/kit/past_keys.h"
#include "common/base/log.h"
#include "common/base/node_names.h"
#include "common/base/text.h"
#include "common/files/catalogue.h"
#include "common/files/json_file.h"
#include "common/tls/expiry.h"
#include "common/tls/revocation.h"
#include "node/input/id_index.h"
#include "node/variables/codebook_file.h"

namespace fedmc::cli {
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

// Those that gRPC's TLS can use, and that give 112 bits of security or more.
bool IsStrong(EVP_PKEY* key) {
  constexpr int kLeastRsaBits = 2048;
  const Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> context(EVP_PKEY_CTX_new(key, nullptr));
  if (context == nullptr || EVP_PKEY_public_check(context.get()) != 1) return false;
  if (EVP_PKEY_is_a(key, "RSA") == 1) return EVP_PKEY_get_bits(key) >= kLeastRsaBits;
  if (EVP_PKEY_is_a(key, "ED25519") == 1) return true;
  std::array<char, 64> name{};
  if (EVP_PKEY_get_group_name(key, name.data(), name.size(), nullptr) != 1) return false;
  const std::string_view curve = name.data();
  return curve == "prime256v1" || curve == "secp384r1" || curve == "secp521r1";
}

StatusOr<Key> RequestedKey(const NodeAddition& node) {
  ASSIGN_OR_RETURN(const std::string pem, ReadFile(node.request_file));
  const StatusOr<SigningRequest> request = ParseSigningRequest(pem);
  if (!request.ok()) return WithContext(request.status(), node.request_file);
  Key key(X509_REQ_get_pubkey(request->get()));
  if (key == nullptr || X509_REQ_verify(request->get(), key.get()) != 1)
    return InputError("{}: its signature is not valid", node.request_file);
  if (!IsStrong(key.get())) {
    return InputError(
        "{}: its {}-bit {} key is too weak, or not one that TLS can use. It must be RSA of 2048 "
        "bits or more, P-256, P-384, P-521 or Ed25519; `fedmc request` makes one",
        node.request_file, EVP_PKEY_get_bits(key.get()), EVP_PKEY_get0_type_name(key.get()));
  }
  if (const std::string name = CommonName(X509_REQ_get_subject_name(request->get()));
      name != node.name) {
    return InputError("{} is a request for the name {}, not {}", node.request_file, Quote(name),
                      Quote(node.name));
  }
  return key;
}

Path CertificateOf(const Path& kit, const std::string& name) {
  return kit / name / (name == kCenterName ? "center.crt" : "node.crt");
}

// Writes a party's certificate, and beside it what the party checks the others' against.
Status Certify(const Path& kit, const Authority& authority, const std::string& name, const Key& key,
               const std::vector<std::string>& hosts, int days) {
  ASSIGN_OR_RETURN(const std::vector<Revocation> revoked,
                   ReadRevocations(kit / kAuthorityFolder / kRevokedFile));
  RETURN_IF_ERROR(CheckKeyIsNotRevoked(kit / kAuthorityFolder, key));
  RETURN_IF_ERROR(
      RememberKey(kit / kAuthorityFolder, name, CertificateOf(kit, name), /*revokes=*/false));
  if (authority.end() < absl::Now() + absl::Hours(24) * days) {
    Warn("the CA's own certificate ends on {}, and this one will stop working with it",
         DayOf(authority.end()));
  }
  const Certificate issued =
      authority.Issue(name, key.get(), name == kCenterName ? Role::kCenter : Role::kNode, hosts,
                      days, static_cast<int>(std::ranges::count(revoked, name, &Revocation::name)));
  RETURN_IF_ERROR(MakeFolder(kit / name));
  if (!revoked.empty()) RETURN_IF_ERROR(WriteRevocations(kit / name / kRevokedFile, revoked));
  RETURN_IF_ERROR(WriteFile(kit / name / "ca.crt", authority.Root()));
  return WriteFile(CertificateOf(kit, name), ToPem(issued) + authority.intermediates());
}

// One that has left the kit may, for all that the kit knows.
bool HasWorkingCertificate(const Path& kit, const std::string& name) {
  const StatusOr<Certificate> last =
      ParseCertificate(ReadFile(CertificateOf(kit, name)).value_or(""));
  return !last.ok() || (DaysUntil(EndOf({&*last, 1})) >= 0 &&
                        CheckNotRevoked(kit / kAuthorityFolder / kRevokedFile, *last).ok());
}

StatusOr<Json> ReadManifest(const Path& kit) {
  const Path path = kit / kAuthorityFolder / "kit.json";
  if (Exists(path)) return ReadJsonFile(path);
  return InputError("{} holds no CA; give the folder that `fedmc init` wrote", kit.string());
}

Status WriteNodeFolder(const Path& kit, const Authority& authority, const NodeAddition& node,
                       const Membership& federation) {
  const bool own_key = !node.request_file.empty();
  ASSIGN_OR_RETURN(const Key key, own_key ? RequestedKey(node) : StatusOr<Key>(NewKey()));
  const Path folder = kit / node.name;
  RETURN_IF_ERROR(Certify(kit, authority, node.name, key, {}, node.days));
  if (own_key) {
    std::filesystem::remove(folder / kNodeKeyFile);  // that of the certificate being replaced
  } else {
    RETURN_IF_ERROR(WriteFile(folder / kNodeKeyFile, ToPem(key), Access::kOwnerOnly));
  }
  if (Exists(folder / "node.yaml")) return OkStatus();
  const Path codebook = kit / kAuthorityFolder / kKitCodebookFile;
  if (Exists(codebook)) {
    ASSIGN_OR_RETURN(const std::string text, ReadFile(codebook));
    RETURN_IF_ERROR(WriteFile(folder / kKitCodebookFile, text));
  }
  return WriteFile(folder / "node.yaml", NodeConfigText(node.name, federation, Exists(codebook)));
}

std::vector<std::string> CenterNames(const KitPlan& plan) {
  std::vector<std::string> hosts = plan.other_center_names;
  hosts.insert(hosts.begin(), plan.center.host);
  for (const char* local : {"localhost", "127.0.0.1", "::1"}) {
    if (std::count(hosts.begin(), hosts.end(), local) == 0) hosts.emplace_back(local);
  }
  return hosts;
}

Status CertifyCenter(const Path& kit, const Authority& authority,
                     const std::vector<std::string>& hosts, int days) {
  const Key key = NewKey();
  RETURN_IF_ERROR(Certify(kit, authority, kCenterName, key, hosts, days));
  return WriteFile(kit / kCenterName / "center.key", ToPem(key), Access::kOwnerOnly);
}

// As center.yaml has it.
std::string RowsSetting(const KitPlan& plan) {
  return plan.rows.size() == 1 && (IsRowCount(plan.rows[0]) || plan.rows[0] == kAutoRows)
             ? plan.rows[0]
             : "rows.txt";
}

// Each id once, where it first stands.
StatusOr<Ids> JoinLists(const KitPlan& plan) {
  if (RowsSetting(plan) == kAutoRows) {
    if (plan.nodes.size() > 1) return Ids();
    return InputError("--rows auto needs two nodes or more");
  }
  if (IsRowCount(RowsSetting(plan))) return LoadCatalogue(plan.rows[0]);
  node::IdIndex ids;
  for (const std::string& given : plan.rows) {
    for (const std::string& file : Exists(given) ? std::vector{given} : SplitList(given)) {
      if (file == kAutoRows) return InputError("--rows auto goes with no list of ids");
      ASSIGN_OR_RETURN(const Ids list, LoadIdList(file));
      if (list.empty())
        return InputError("the row catalogue {}: it lists no row ids; put one on each line", file);
      for (const std::string& id : list) ids.Add(id);
    }
  }
  if (ids.size() == 0 && plan.codebook.empty()) return InputError("--rows names no file");
  return std::move(ids).TakeIds();
}

Status WriteCenterFolder(const Path& kit, const Authority& authority, const KitPlan& plan,
                         const Ids& rows) {
  const Path folder = kit / kCenterName;
  RETURN_IF_ERROR(CertifyCenter(kit, authority, CenterNames(plan), plan.days));
  if (RowsSetting(plan) == "rows.txt")
    RETURN_IF_ERROR(WriteFile(folder / "rows.txt", CatalogueText(rows)));
  const bool local = plan.center.IsLoopback() && plan.other_center_names.empty();
  const Address listen{local ? plan.center.host : "0.0.0.0", plan.center.port};
  // gRPC counts a name as bound if any one of its addresses is, so a second center could share it.
  const Address bound{listen.host == "localhost" ? "127.0.0.1" : listen.host, listen.port};
  return WriteFile(folder / "center.yaml",
                   CenterConfigText(bound.ToString(), plan.nodes, RowsSetting(plan)));
}

}  // namespace

Status WriteKit(const Path& kit, const KitPlan& plan) {
  RETURN_IF_ERROR(CheckKitNames(plan.nodes));
  for (const std::string& host : plan.other_center_names) RETURN_IF_ERROR(CheckHost(host));
  ASSIGN_OR_RETURN(Ids rows, JoinLists(plan));
  node::Codebook codebook;
  if (!plan.codebook.empty()) {
    if (IsRowCount(RowsSetting(plan)))
      return InputError("--codebook names its variables, so it does not go with a count of --rows");
    ASSIGN_OR_RETURN(codebook, LoadKitCodebook(plan.codebook));
    rows = CatalogueWith(codebook, std::move(rows));
  }
  const bool agrees_rows = RowsSetting(plan) == kAutoRows;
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
                                                      {"nodes", plan.nodes},
                                                      {"fixed_cohort", plan.fixed_cohort},
                                                      {"agrees_rows", agrees_rows}}));
  if (!codebook.empty())
    RETURN_IF_ERROR(
        WriteFile(folder / kKitCodebookFile, node::CodebookText(codebook, /*spreadsheet=*/false)));
  RETURN_IF_ERROR(WriteCenterFolder(kit, authority, plan, rows));
  for (const std::string& name : plan.nodes) {
    RETURN_IF_ERROR(
        WriteNodeFolder(kit, authority, {name, "", false, plan.days},
                        {plan.center.ToString(), plan.nodes, plan.fixed_cohort, agrees_rows}));
  }
  return OkStatus();
}

StatusOr<AddedNode> AddNodeToKit(const Path& kit, const NodeAddition& node) {
  const bool renew_center = node.name == kCenterName && node.replace && node.request_file.empty();
  if (!renew_center) RETURN_IF_ERROR(CheckKitNames({node.name}));
  const Path folder = kit / kAuthorityFolder;
  ASSIGN_OR_RETURN(Json manifest, ReadManifest(kit));
  ASSIGN_OR_RETURN(const std::string certificate, ReadFile(folder / "ca.crt"));
  ASSIGN_OR_RETURN(const std::string key, ReadFile(folder / "ca.key"));
  const StatusOr<Authority> authority = Authority::FromPem(certificate, key);
  if (!authority.ok()) return WithContext(authority.status(), folder.string());
  AddedNode added{.fixed_cohort = manifest.value("fixed_cohort", false),
                  .earlier_key_works = HasWorkingCertificate(kit, node.name)};
  if (renew_center) {
    RETURN_IF_ERROR(CertifyCenter(kit, *authority, manifest["center_names"], node.days));
    return added;
  }
  Json& nodes = manifest["nodes"];
  const bool listed = std::count(nodes.begin(), nodes.end(), node.name) > 0;
  if (listed && !node.replace)
    return InputError("the kit has a node {}; pass --replace to issue it a new certificate",
                      node.name);
  if (!listed) {
    added.unaware = nodes;
    added.earlier_key_works = false;
    nodes.push_back(node.name);
  }
  RETURN_IF_ERROR(WriteNodeFolder(kit, *authority, node,
                                  {manifest.value("center", ""), nodes, added.fixed_cohort,
                                   manifest.value("agrees_rows", false)}));
  RETURN_IF_ERROR(WriteJsonFile(folder / "kit.json", manifest));
  if (!listed) RETURN_IF_ERROR(AddToCenterConfig(kit / kCenterName / "center.yaml", node.name));
  return added;
}

Status RevokeInKit(const Path& kit, const std::string& name) {
  ASSIGN_OR_RETURN(Json manifest, ReadManifest(kit));
  std::vector<std::string> parties = manifest["nodes"];
  parties.emplace_back(kCenterName);
  if (std::ranges::count(parties, name) == 0)
    return InputError("the kit has no party {}; it has {}", Quote(name), JoinFirst(parties));
  const Path list = kit / kAuthorityFolder / kRevokedFile;
  ASSIGN_OR_RETURN(std::vector<Revocation> revoked, ReadRevocations(list));
  absl::Time time = absl::Now();
  // It may have been issued under a clock that was ahead.
  if (const auto last = ParseCertificate(ReadFile(CertificateOf(kit, name)).value_or(""));
      last.ok())
    time = std::max(time, TimeIn(X509_get0_notBefore(last->get())));
  revoked.push_back({name, time});
  RETURN_IF_ERROR(
      RememberKey(kit / kAuthorityFolder, name, CertificateOf(kit, name), /*revokes=*/true));
  RETURN_IF_ERROR(WriteRevocations(list, revoked));
  for (const std::string& party : parties) {
    if (Exists(kit / party)) RETURN_IF_ERROR(WriteRevocations(kit / party / kRevokedFile, revoked));
  }
  return OkStatus();
}

}  // namespace fedmc::cli
