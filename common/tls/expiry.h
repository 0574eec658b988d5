// Notice of certificates that are about to end.
#pragma once

#include <optional>
#include <string>

#include "absl/time/time.h"
#include "common/tls/identity.h"

namespace fedmc {

// How long before it runs into a limit a daemon warns.
inline constexpr absl::Duration kNotice = absl::Hours(30 * 24);

// As in "2026-05-01", in UTC.
std::string DayOf(absl::Time time);
// Whole days; below 0 once it has passed.
int64_t DaysUntil(absl::Time time);

struct Expiry {
  absl::Time certificate;
  absl::Time authority;  // of the first CA in its chain to end
};

// Of a party's own files, also once they have expired. Empty if there are none that fit together.
std::optional<Expiry> ReadExpiry(const ConnectionOptions& connection);

// A warning, if the certificate of `name` ends within kNotice.
std::optional<std::string> WarnOfCertificate(const std::string& name, absl::Time end);
// Those for a party's own certificate and its CA.
std::vector<std::string> WarnOfExpiry(const std::string& name, const ConnectionOptions& connection);

}  // namespace fedmc
