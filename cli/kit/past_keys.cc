#include "cli/kit/past_keys.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/run_summary.h"
#include "common/tls/crypto.h"

namespace fedmc::cli {
namespace {

constexpr const char* kPastKeysFile = "past-keys.json";

std::string FingerprintOf(const EVP_PKEY* key) {
  std::string encoded(std::max(i2d_PUBKEY(key, nullptr), 0), '\0');
  unsigned char* end = Writable(encoded);
  MustSucceed(i2d_PUBKEY(key, &end));
  return Hex(Sha256({encoded}));
}

// By fingerprint, an object with the `name`, and whether it is `revoked`.
StatusOr<Json> ReadPastKeys(const Path& authority) {
  if (!Exists(authority / kPastKeysFile)) return Json::object();
  ASSIGN_OR_RETURN(Json stored, ReadJsonFile(authority / kPastKeysFile));
  const Json& keys = stored["keys"];
  if (keys.is_object() &&
      std::all_of(keys.begin(), keys.end(), [](const Json& key) { return key.is_object(); }))
    return keys;
  return InputError("{} is damaged", (authority / kPastKeysFile).string());
}

}  // namespace

Status RememberKey(const Path& authority, const std::string& name, const Path& file, bool revokes) {
  ASSIGN_OR_RETURN(Json keys, ReadPastKeys(authority));
  if (const StatusOr<Certificate> last = ParseCertificate(ReadFile(file).value_or("")); last.ok())
    keys[FingerprintOf(X509_get0_pubkey(last->get()))]["name"] = name;
  for (Json& key : keys) {
    if (revokes && TextAt(key, "name") == name) key["revoked"] = true;
  }
  return keys.empty() ? OkStatus() : WriteJsonFile(authority / kPastKeysFile, {{"keys", keys}});
}

Status CheckKeyIsNotRevoked(const Path& authority, const Key& key) {
  ASSIGN_OR_RETURN(Json keys, ReadPastKeys(authority));
  if (keys[FingerprintOf(key.get())]["revoked"] != true) return OkStatus();
  return InputError("that key was revoked; make another with `fedmc request`");
}

}  // namespace fedmc::cli
