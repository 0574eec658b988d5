#pragma once

#include "node/daemon/node_config.h"
#include "node/upkeep/forgotten.h"

namespace fedmc::node {

// Of `config`'s file, or of what its command prints now. It is read as `training` was, if given.
// The table still has the `forgotten` columns, but no message names them.
StatusOr<Table> ReadNodeData(const NodeConfig& config, const Forgotten& forgotten,
                             const FieldOrder* training = nullptr);

// Equal for tables that a fit cannot tell apart, whatever their times.
std::string DataDigest(const Table& table);

}  // namespace fedmc::node
