// Asking the center to let a node in, and what its answers mean.
#pragma once

#include "fedmc/v1/center.pb.h"
#include "node/daemon/node_config.h"

namespace fedmc::node {

v1::NodeMessage HelloOf(const NodeConfig& config, const std::string& instance);

inline Status StreamEnded() { return absl::UnavailableError("the connection closed"); }

// Of the status that a stream closed with: as Session::Run returns it.
Status InterpretVerdict(const Status& verdict);

// The node of the same name may be this one's dead predecessor, which the center will soon give up.
// Fails once it has been there for longer than that takes.
Status CheckNameMayComeFree(const NodeConfig& config, double seconds);

// Tells the center, if it is there, that this node cannot take part in its run. `rule` is all that
// it learns of why.
void Withdraw(const NodeConfig& config, const std::string& instance, const std::string& only_run,
              v1::Refusal::Rule rule);

Status GaveUpOnCenter(const NodeConfig& config, const Status& cause);

}  // namespace fedmc::node
