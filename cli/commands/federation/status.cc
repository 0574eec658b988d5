#include <csignal>
#include <memory>
#include <nlohmann/json.hpp>

#include "cli/commands/commands.h"
#include "cli/output/fact_sheet.h"
#include "common/base/log.h"
#include "common/base/version.h"
#include "common/files/json_file.h"
#include "common/tls/expiry.h"
#include "node/daemon/center_client.h"
#include "node/daemon/connection_probe.h"
#include "node/daemon/request_count.h"

namespace fedmc::cli {
namespace {

struct StatusArguments {
  bool json = false;
  node::NodeConfig node;
};

template <typename Repeated>
std::vector<std::string> Names(const Repeated& names) {
  return {names.begin(), names.end()};
}

void AddEnd(const std::string& what, absl::Time end, Json& facts) {
  facts[what + "_ends"] = DayOf(end);
  facts[what + "_days_left"] = DaysUntil(end);
}

// They are known without the center, which is away between the runs of a series.
StatusOr<Json> LimitsOf(const node::NodeConfig& config) {
  Json facts = Json::object();
  if (const std::optional<Expiry> expiry = ReadExpiry(config.connection)) {
    AddEnd("certificate", expiry->certificate, facts);
    AddEnd("ca", expiry->authority, facts);
  }
  for (const std::string& warning : WarnOfExpiry(config.name, config.connection))
    Warn("{}", warning);
  facts["max_rounds"] = config.policy.max_rounds;
  if (config.out.empty()) {
    Info("give the node's --out to see how much of max_rounds is left");
    return facts;
  }
  if (!Exists(config.out)) return facts;
  ASSIGN_OR_RETURN(const node::Allowance allowance,
                   node::AllowanceOf(config.out, config.policy.max_rounds));
  facts["requests_left"] = allowance.left;
  if (allowance.end) AddEnd("max_rounds", *allowance.end + absl::Seconds(1), facts);
  if (const auto warning = node::WarnOfAllowance(allowance, config.policy.max_rounds))
    Warn("{}", *warning);
  return facts;
}

// Adds the center's own to `limits`.
StatusOr<Json> AskCenter(const node::NodeConfig& config, const std::optional<Identity>& identity,
                         Json& limits) {
  const StatusOr<node::CenterStatus> status = node::FetchStatus(config, identity);
  if (!status.ok()) {
    const bool unreachable =
        absl::IsUnavailable(status.status()) || absl::IsDeadlineExceeded(status.status());
    return FederationError(
        "cannot get the status of the center at {}: {}. Is it running, and is that the right "
        "address?",
        config.center,
        Message(unreachable && !config.use_proxy ? node::DiagnoseConnection(config.center, identity)
                                                 : status.status()));
  }
  const v1::StatusReply& reply = status->reply;
  if (reply.protocol_version() != kProtocolVersion) {
    return FederationError(
        "the center speaks protocol version {}, and this fedmc {}; upgrade the older",
        reply.protocol_version(), kProtocolVersion);
  }
  Json facts{{"center", config.center},
             {"run_id", reply.run_id()},
             {"phase", reply.phase()},
             {"round", reply.round()},
             {"connected", Names(reply.connected())},
             {"awaited", Names(reply.awaited())},
             {"dropped", Names(reply.dropped())}};
  if (const auto shown = ParseCertificates(status->certificate); shown.ok())
    AddEnd("center_certificate", EndOf(*shown), limits);
  return facts;
}

Status ShowStatus(const StatusArguments& arguments) {
  std::signal(SIGPIPE, SIG_IGN);
  const node::NodeConfig& config = arguments.node;
  const StatusOr<std::optional<Identity>> identity = node::LoadNodeIdentity(config);
  if (IsInputError(identity.status())) return identity.status();
  ASSIGN_OR_RETURN(Json limits, LimitsOf(config));
  const StatusOr<Json> of_center =
      identity.ok() ? AskCenter(config, *identity, limits) : identity.status();
  Json facts = of_center.value_or(Json::object());
  if (arguments.json) facts.update(limits);
  RETURN_IF_ERROR(PrintFacts(facts, arguments.json));
  if (!arguments.json) RETURN_IF_ERROR(PrintFacts(limits, /*as_json=*/false));
  return of_center.status();
}

}  // namespace

Command StatusCommand() {
  const auto a = std::make_shared<StatusArguments>();
  // The file has every key of a node, but only these are flags here.
  Options options = node::NodeFlags(&a->node);
  for (Option& option : options) {
    option.key_only = option.name != "config" && option.name != "center" && option.name != "out";
    if (option.name == "out")
      option.help = "The node's folder, to count the requests that it has left";
  }
  options[0].required = true;
  options[0].help = "A node's node.yaml";
  options.push_back(SwitchOption("json", "Print JSON", &a->json));
  return {"status",
          "Show the state of the center's run, when this node's certificate expires, and how many "
          "requests it has left",
          "fedmc status --config kit/a/node.yaml", options, [a] { return ShowStatus(*a); }};
}

}  // namespace fedmc::cli
