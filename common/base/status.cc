#include "common/base/status.h"

namespace fedmc {
namespace {

constexpr const char* kReasonKey = "fedmc.Reason";

absl::Cord PayloadOf(Reason reason) { return absl::Cord(std::to_string(static_cast<int>(reason))); }

}  // namespace

Status WithContext(const Status& status, std::string_view context) {
  if (status.ok()) return status;
  Status longer(status.code(), fmt::format("{}: {}", context, Message(status)));
  if (const auto reason = status.GetPayload(kReasonKey)) longer.SetPayload(kReasonKey, *reason);
  return longer;
}

Status WithReason(Reason reason, Status error) {
  error.SetPayload(kReasonKey, PayloadOf(reason));
  return error;
}

bool HasReason(const Status& status, Reason reason) {
  return !status.ok() && status.GetPayload(kReasonKey) == PayloadOf(reason);
}

}  // namespace fedmc
