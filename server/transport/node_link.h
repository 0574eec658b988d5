#pragma once

#include "common/wire/transmission.h"

namespace fedmc::server {

// The sending half of one node's stream. Neither call blocks, and any thread may make them.
class NodeLink {
 public:
  virtual ~NodeLink() = default;

  virtual void Send(Transmission transmission) = 0;
  // Breaks the stream.
  virtual void Cancel() = 0;
};

}  // namespace fedmc::server
