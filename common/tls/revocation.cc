#include "common/tls/revocation.h"

#include <array>
#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/json_file.h"
#include "common/tls/expiry.h"

namespace fedmc {
namespace {

int RevocationsBefore(const Certificate& certificate) {
  std::array<char, 16> text{};
  X509_NAME_get_text_by_NID(X509_get_subject_name(certificate.get()), kRevocationsField,
                            text.data(), text.size());
  return ParseNumber<int>(text.data()).value_or(0);
}

}  // namespace

StatusOr<std::vector<Revocation>> ReadRevocations(const Path& path) {
  std::vector<Revocation> revocations;
  if (!Exists(path)) return revocations;
  ASSIGN_OR_RETURN(Json stored, ReadJsonFile(path));
  const Status damaged = InputError(
      "{} is damaged: `revoked` must list objects with a `name` and a `time` in RFC 3339",
      path.string());
  if (!stored["revoked"].is_array()) return damaged;
  for (Json& item : stored["revoked"]) {
    absl::Time time;
    if (!item.is_object() || !item["name"].is_string() || !item["time"].is_string() ||
        !absl::ParseTime(absl::RFC3339_full, item["time"].get<std::string>(), &time, nullptr))
      return damaged;
    revocations.push_back({item["name"], time});
  }
  return revocations;
}

Status WriteRevocations(const Path& path, const std::vector<Revocation>& revocations) {
  Json items = Json::array();
  for (const auto& [name, time] : revocations)
    items.push_back({{"name", name}, {"time", Timestamp(time)}});
  return WriteJsonFile(path, {{"revoked", items}});
}

Status CheckNotRevoked(const Path& path, const Certificate& certificate) {
  ASSIGN_OR_RETURN(const std::vector<Revocation> revocations, ReadRevocations(path));
  const std::string name = CommonName(X509_get_subject_name(certificate.get()));
  int count = 0;
  for (const Revocation& revocation : revocations) {
    if (revocation.name == name && ++count > RevocationsBefore(certificate) &&
        TimeIn(X509_get0_notBefore(certificate.get())) <= revocation.time)
      return FederationError("the certificate was revoked on {}", DayOf(revocation.time));
  }
  return OkStatus();
}

}  // namespace fedmc
