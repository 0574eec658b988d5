#include <csignal>
#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/output/fact_sheet.h"
#include "common/base/version.h"
#include "common/files/json_file.h"
#include "node/daemon/center_client.h"
#include "node/daemon/connection_probe.h"

namespace fedmc {
namespace {

struct StatusArguments {
  bool json = false;
  NodeConfig node;
};

template <typename Repeated>
std::vector<std::string> Names(const Repeated& names) {
  return {names.begin(), names.end()};
}

Status ShowStatus(const StatusArguments& arguments) {
  std::signal(SIGPIPE, SIG_IGN);
  const NodeConfig& config = arguments.node;
  ASSIGN_OR_RETURN(const auto identity, LoadNodeIdentity(config));
  const StatusOr<v1::StatusReply> reply = FetchStatus(config, identity);
  if (!reply.ok()) {
    const bool unreachable =
        absl::IsUnavailable(reply.status()) || absl::IsDeadlineExceeded(reply.status());
    return FederationError(
        "cannot get the status of the center at {}: {}. Is it running, and is that the right "
        "address?",
        config.center,
        Message(unreachable && !config.use_proxy ? DiagnoseConnection(config.center, identity)
                                                 : reply.status()));
  }
  if (reply->protocol_version() != kProtocolVersion) {
    return FederationError(
        "the center speaks protocol version {}, and this fedmc {}; upgrade the older",
        reply->protocol_version(), kProtocolVersion);
  }
  const Json status{{"center", config.center},
                    {"run_id", reply->run_id()},
                    {"phase", reply->phase()},
                    {"round", reply->round()},
                    {"connected", Names(reply->connected())},
                    {"awaited", Names(reply->awaited())},
                    {"dropped", Names(reply->dropped())}};
  return PrintFacts(status, arguments.json);
}

}  // namespace

Command StatusCommand() {
  const auto a = std::make_shared<StatusArguments>();
  // The file has every key of a node, but only these two are flags here.
  Options options = NodeFlags(&a->node);
  for (Option& option : options)
    option.key_only = option.name != "config" && option.name != "center";
  options[0].required = true;
  options[0].help = "A node's node.yaml";
  options.push_back(SwitchOption("json", "Print JSON", &a->json));
  return {"status", "Ask the center how its run stands; this also checks a node's connection",
          "fedmc status --config kit/a/node.yaml", options, [a] { return ShowStatus(*a); }};
}

}  // namespace fedmc
