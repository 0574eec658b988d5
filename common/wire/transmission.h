#pragma once

#include <memory>
#include <vector>

namespace fedmc {

namespace v1 {
class CenterMessage;
class NodeMessage;
}  // namespace v1

// A message and the chunks that continue its payload. One copy serves every node.
using Transmission = std::shared_ptr<const std::vector<v1::CenterMessage>>;

}  // namespace fedmc
