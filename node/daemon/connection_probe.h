#pragma once

#include <optional>
#include <string>

#include "common/tls/identity.h"

namespace fedmc::node {

// Why the center cannot be reached. gRPC reports a bad certificate as it does a closed port, so
// this connects once more, by itself, to see. The result is UNAVAILABLE if waiting may help, and
// UNAUTHENTICATED if what answers there cannot show that it is the center.
Status DiagnoseConnection(const std::string& address, const std::optional<Identity>& identity);

}  // namespace fedmc::node
