// From a party's certificate, through any intermediate CAs, to a root.
#pragma once

#include <optional>
#include <span>

#include "common/tls/openssl.h"

namespace fedmc {

enum class Role { kCenter, kNode };

// The chain of the first certificate in `presented`, whose others may serve as links, up to a root
// in `authority`. With a `role`, it must be for that role, and valid now.
StatusOr<std::vector<Certificate>> BuildChain(std::string_view authority,
                                              std::string_view presented, std::optional<Role> role);

// When the first of them ends.
absl::Time EndOf(std::span<const Certificate> certificates);

}  // namespace fedmc
