#include "node/daemon/admission.h"

#include "common/base/version.h"
#include "common/wire/features.h"
#include "common/wire/wording.h"
#include "node/daemon/center_client.h"
#include "node/privacy/audit_trail.h"

namespace fedmc::node {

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
    case absl::StatusCode::kUnauthenticated:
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

void Withdraw(const NodeConfig& config, const std::string& instance, const std::string& only_run,
              v1::Refusal::Rule rule) {
  const StatusOr<std::optional<Identity>> identity = LoadNodeIdentity(config);
  if (!identity.ok()) return;
  const auto is_audited = [&](const v1::NodeMessage& message) {
    if (config.audit.empty()) return true;
    StatusOr<AuditTrail> audit = AuditTrail::Open(config.audit);
    return audit.ok() && audit->Keep(KindOf(message), message.SerializeAsString()).ok();
  };
  const v1::NodeMessage hello = HelloOf(config, instance);
  if (!is_audited(hello)) return;
  v1::NodeMessage refusal;
  refusal.mutable_refusal()->set_rule(rule);
  const auto stream = CenterStream::Create(config, *identity);
  if (v1::CenterMessage head; stream->Write(hello) && stream->Read(head) && head.has_job() &&
                              (only_run.empty() || head.job().run_id() == only_run) &&
                              SharedWith(head.release()).contains(v1::WITHDRAWAL) &&
                              is_audited(refusal))
    stream->Write(refusal);
  stream->Close().IgnoreError();
}

Status GaveUpOnCenter(const NodeConfig& config, const Status& cause) {
  return absl::DeadlineExceededError(fmt::format("gave up on the center at {} after {:g} s: {}",
                                                 config.center, config.connect_timeout,
                                                 Message(cause)));
}

}  // namespace fedmc::node
