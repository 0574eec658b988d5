#include "node/daemon/node_config.h"

#include "common/base/node_names.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/options/job_options.h"
#include "node/input/data_command.h"

namespace fedmc::node {

namespace {

// An empty value takes back that of the config, so that a flag can choose the other source.
Option Undoable(Option option, std::string* target) {
  option.set = [target](const std::string& text) {
    *target = text;
    return OkStatus();
  };
  return option;
}

}  // namespace

Options NodeFlags(NodeConfig* config) {
  const Options own{
      PathOption("config", "FILE", "YAML whose keys are these options, with _ for -",
                 &config->config_file),
      Undoable(PathOption("data", "FILE", "This node's entries", &config->data), &config->data),
      Undoable(
          TextOption(
              "data-command", "CMD",
              "In place of --data: a shell command that prints the entries, run afresh each time",
              &config->data_command),
          &config->data_command),
      SecondsOption("data-timeout", "Longest time that --data-command may take (default 3600)",
                    &config->data_timeout),
      PathOption("forgotten", "FILE",
                 "Leave out the columns of this forgotten.json, from an earlier --out",
                 &config->forgotten),
      PathOption("row-features", "FILE",
                 "Numbers, categories or text about the rows, which stay at this node",
                 &config->row_features),
      LocalFlag("Learn a local stage, which adapts the shared model to this node's data (default "
                "auto: as the job says)",
                &config->local),
      PathOption("out", "DIR", "Folder for the model and the node's log", &config->out),
      PathOption(
          "entries-out", "FILE",
          "Write the model's copy of the entries here, such as to /dev/null, and not into --out",
          &config->entries_out),
      TextOption("name", "NAME", "This node's name, as in its certificate", &config->name),
      TextOption("center", "HOST:PORT", "The center's address", &config->center),
      PathOption("address-file", "FILE",
                 "Read --center from here, as the center's --address-file wrote it",
                 &config->address_file),
      TextOption("party", "NAME",
                 "The party that owns this node. --rows auto counts all of a party's nodes as one "
                 "(default: the node's name)",
                 &config->party),
      SwitchOption("stay",
                   "After a run of a series, wait for the next, and read the config and the data "
                   "afresh; implies --series",
                   &config->stay),
      SecondsOption("refresh-every",
                    "With --stay: between runs, refresh the model from new data this often",
                    &config->refresh_every),
      TextOption("accept-change", "CODE|always",
                 "In a series: use a file that is unlike the last good one. The code, from the "
                 "warning, accepts one change",
                 &config->accept_change),
      SwitchOption(
          "check-model",
          "In a series: keep the model in use if the new one is clearly worse (default true)",
          &config->check_model),
      PathOption("audit", "DIR", "Keep a copy of every message sent", &config->audit),
      PathOption(
          "ledger", "FILE",
          "The record of the privacy budget spent over all runs (default: beside the config file)",
          &config->ledger),
      SwitchOption("allow-unmasked", "Accept a job without secure aggregation",
                   &config->allow_unmasked),
      SwitchOption("skip-unknown-rows", "Skip and count entries whose row is not in the catalogue",
                   &config->skip_unknown_rows),
      SwitchOption("compare-with-peers",
                   "Warn if this node shares few rows with the others, or if its values or row "
                   "means are unlike theirs (default true)",
                   &config->compare_with_peers),
      SwitchOption("warn-of-few-columns",
                   "Warn if the shared model reveals too much about single columns (default true)",
                   &config->warn_of_few_columns),
      IntegerOption("threads", "N",
                    "Threads to compute with (default: every core, within any CPU quota)", 1, 1024,
                    &config->threads),
      SecondsOption("connect-timeout", "Longest time to go on trying the center (default 3600)",
                    &config->connect_timeout),
      SwitchOption("use-proxy", "Obey the https_proxy environment variable", &config->use_proxy),
      SwitchOption("quiet", "Show only warnings and errors", &config->quiet),
  };
  return own + ServiceFlags(&config->service) + InputFlags(&config->input) +
         ConnectionFlags(&config->connection) + PolicyKeys(&config->policy);
}

Status ReadCenterAddress(NodeConfig& config) {
  if (config.address_file.empty()) return OkStatus();
  ASSIGN_OR_RETURN(const std::string text, ReadFile(config.address_file));
  config.center = Trim(std::string_view(text).substr(0, text.find_first_of("\r\n")));
  if (!config.center.empty()) return OkStatus();
  return InputError("{} holds no address; start the center first", config.address_file);
}

std::string NodeConfig::DataName() const { return data_command.empty() ? data : kDataCommandName; }

Status CheckDataSource(const NodeConfig& config) {
  if (config.data.empty() != config.data_command.empty()) return OkStatus();
  return InputError(
      "give either --data or --data-command{}",
      config.data.empty() ? "" : "; an empty value, as in --data '', undoes a config's");
}

Status CheckNodeConfig(const NodeConfig& config) {
  RETURN_IF_ERROR(LoadNodeIdentity(config).status());
  if ((config.data.empty() && config.data_command.empty()) || config.out.empty())
    return InputError("--data and --out are required");
  RETURN_IF_ERROR(CheckDataSource(config));
  if (config.refresh_every > 0 && !config.entries_out.empty())
    return InputError("--refresh-every needs the entries in --out; leave out --entries-out");
  if (config.stay && config.data == "-")
    return InputError("--stay reads --data again for each run, so it must be a file");
  return CheckPolicy(config.policy);
}

Path LedgerPath(const NodeConfig& config) {
  if (!config.ledger.empty()) return config.ledger;
  return (config.config_file.empty() ? Path(config.out) : Path(config.config_file).parent_path()) /
         kLedgerFile;
}

StatusOr<std::optional<Identity>> LoadNodeIdentity(const NodeConfig& config) {
  if (config.name.empty() || config.center.empty()) {
    return InputError(
        "`name` and `center` must be set; pass --config with the node.yaml that `fedmc init` "
        "wrote");
  }
  RETURN_IF_ERROR(CheckNodeName(config.name));
  ASSIGN_OR_RETURN(std::optional<Identity> identity,
                   LoadIdentity(config.connection, Role::kNode, config.center));
  if (identity && identity->name != config.name) {
    return FederationError("the certificate {} is for the name {}, and this node's name is {}",
                           config.connection.certificate_file, Quote(identity->name),
                           Quote(config.name));
  }
  return identity;
}

}  // namespace fedmc::node
