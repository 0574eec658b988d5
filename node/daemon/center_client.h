// The node's side of the Center service. It keeps gRPC out of the rest of the node.
#pragma once

#include <memory>
#include <optional>

#include "fedmc/v1/center.pb.h"
#include "node/daemon/node_config.h"

namespace fedmc::node {

// One Join stream, on a connection of its own.
class CenterStream {
 public:
  // Connects at the first Write.
  static std::unique_ptr<CenterStream> Create(const NodeConfig& config,
                                              const std::optional<Identity>& identity);
  virtual ~CenterStream() = default;

  // False once the stream has ended; Close then tells why.
  virtual bool Write(const v1::NodeMessage& message) = 0;
  virtual bool Read(v1::CenterMessage& message) = 0;
  // Waits for the center's verdict on the stream. Call it once, after a Write.
  virtual Status Close() = 0;
};

struct CenterStatus {
  v1::StatusReply reply;
  std::string certificate;  // the center's, as PEM; empty without TLS
};

StatusOr<CenterStatus> FetchStatus(const NodeConfig& config,
                                   const std::optional<Identity>& identity);

}  // namespace fedmc::node
