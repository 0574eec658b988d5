#include "server/run/center_config.h"

#include "common/base/limits.h"
#include "common/base/node_names.h"

namespace fedmc::server {

Options CenterFlags(CenterConfig* config) {
  const Options own{
      PathOption("config", "FILE", "YAML whose keys are these options, with _ for -",
                 &config->config_file),
      PathOption("out", "DIR", "Folder for the round log, summary and checkpoint", &config->out),
      TextOption("listen", "HOST:PORT", "Where nodes connect (default 127.0.0.1:7070)",
                 &config->listen),
      PathOption("address-file", "FILE", "Write the bound address here, for use with port 0",
                 &config->address_file),
      ListOption("nodes", "A,B,C", "The names of the nodes", &config->nodes),
      PathOption("rows", "FILE|N|auto",
                 "The row catalogue: a file of ids, a count, or auto to find the ids that two "
                 "parties hold",
                 &config->rows),
      DateOrderOption(&config->dates),
      IntegerOption("min-nodes", "K", "After a timeout, go on if this many remain (default: all)",
                    1, kMaxNodes, &config->min_nodes),
      NumberOption(
          "local-entries", "N",
          "The nodes run on this machine, with N entries in all, so count their memory too", 1,
          1e15, &config->local_entries),
      SwitchOption("serve-model",
                   "Send the final model of a finished run again, to nodes that missed it",
                   &config->serve_model),
      SwitchOption("warn-of-few-columns",
                   "Warn if there are too few columns for the totals to hide any (default true)",
                   &config->warn_of_few_columns),
  };
  return own + JobOptionFlags(&config->job) + RunOptionFlags(&config->run) +
         ServiceFlags(&config->service) + ConnectionFlags(&config->connection);
}

Status CheckCenterConfig(const CenterConfig& config) {
  if (config.nodes.empty() || config.rows.empty()) {
    return InputError(
        "`nodes` and `rows` must be set; pass --config with the center.yaml that `fedmc init` "
        "wrote");
  }
  if (config.out.empty()) return InputError("--out is required");
  RETURN_IF_ERROR(CheckNodeNames(config.nodes));
  if (static_cast<size_t>(config.min_nodes) > config.nodes.size()) {
    return InputError("min_nodes is {}, but there are only {} nodes", config.min_nodes,
                      config.nodes.size());
  }
  if (config.min_nodes == 1 && config.nodes.size() > 1 && config.job.secure_aggregation) {
    return InputError(
        "min_nodes is 1, but masking needs 2 nodes; raise it, or set secure_aggregation to off");
  }
  if (config.agrees_rows() && config.job.is_private())
    return InputError(
        "--epsilon needs a public catalogue, since an agreed one depends on single columns; give "
        "--rows a file");
  if (config.agrees_rows() && (config.nodes.size() < 2 || !config.job.secure_aggregation))
    return InputError(
        "--rows auto needs two nodes or more, and secure aggregation; otherwise give --rows a "
        "file");
  return CheckJob(config.job);
}

}  // namespace fedmc::server
