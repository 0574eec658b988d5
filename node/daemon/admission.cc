#include "node/daemon/admission.h"

#include "common/base/version.h"
#include "common/wire/features.h"

namespace fedmc {

v1::NodeMessage HelloOf(const NodeConfig& config, const std::string& instance) {
  v1::NodeMessage message;
  v1::Hello& hello = *message.mutable_hello();
  hello.set_protocol_version(kProtocolVersion);
  hello.set_name(config.name);
  hello.set_instance(instance);
  *hello.mutable_release() = OwnRelease();
  return message;
}

Status InterpretVerdict(const Status& verdict) {
  switch (verdict.code()) {
    case absl::StatusCode::kAlreadyExists:
      return verdict;
    case absl::StatusCode::kPermissionDenied:
    case absl::StatusCode::kFailedPrecondition:
    case absl::StatusCode::kInvalidArgument:
      return FederationError("the center turned this node away: {}", Message(verdict));
    case absl::StatusCode::kUnimplemented:
      return FederationError(
          "the server is no fedmc center, or speaks another protocol version than {}",
          kProtocolVersion);
    default:
      return StreamEnded();
  }
}

Status CheckNameMayComeFree(const NodeConfig& config, double seconds) {
  if (seconds <= 3 * config.connection.keepalive_seconds + 2) return OkStatus();
  return absl::DeadlineExceededError(fmt::format(
      "another node named {} was connected to the center; each needs its own kit", config.name));
}

Status GaveUpOnCenter(const NodeConfig& config, const Status& cause) {
  return absl::DeadlineExceededError(fmt::format("gave up on the center at {} after {:g} s: {}",
                                                 config.center, config.connect_timeout,
                                                 Message(cause)));
}

}  // namespace fedmc
