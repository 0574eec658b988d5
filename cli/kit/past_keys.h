// The keys that a kit has certified before, so that a revoked one is never certified again.
#pragma once

#include "common/files/file.h"
#include "common/tls/openssl.h"

namespace fedmc::cli {

// Here `authority` is that folder of the kit.

// Remembers the key of `name`'s certificate in `file`, if there is one. With `revokes`, all that
// are remembered for that name are then refused.
Status RememberKey(const Path& authority, const std::string& name, const Path& file, bool revokes);

Status CheckKeyIsNotRevoked(const Path& authority, const Key& key);

}  // namespace fedmc::cli
