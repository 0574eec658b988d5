// The certificates that no longer count. They are revoked by name and not by serial number, since
// a kit does not know all that it has issued.
#pragma once

#include <string>
#include <vector>

#include "common/files/file.h"
#include "common/tls/openssl.h"

namespace fedmc {

inline constexpr const char* kRevokedFile = "revoked.json";

// A kit backdates its certificates, so one that follows a revocation cannot show that by its date.
// Its subject has this field instead: how often its name had been revoked.
inline constexpr int kRevocationsField = NID_generationQualifier;

struct Revocation {
  std::string name;
  absl::Time time;
};

// None if there is no such file. One that is damaged is an error.
StatusOr<std::vector<Revocation>> ReadRevocations(const Path& path);
Status WriteRevocations(const Path& path, const std::vector<Revocation>& revocations);

// Fails if the file at `path`, as it is now, revokes `certificate`.
Status CheckNotRevoked(const Path& path, const Certificate& certificate);

}  // namespace fedmc
