#include "common/options/command.h"
#include "node/daemon/node.h"

int main(int argc, char** argv) {
  fedmc::node::NodeConfig config;
  const auto reload = [&]() -> fedmc::StatusOr<fedmc::node::NodeConfig> {
    fedmc::node::NodeConfig now;
    RETURN_IF_ERROR(fedmc::ReadOptionsAgain(fedmc::node::NodeFlags(&now), argc, argv));
    RETURN_IF_ERROR(fedmc::node::ReadCenterAddress(now));
    return now;
  };
  const auto run = [&]() -> fedmc::Status {
    RETURN_IF_ERROR(fedmc::node::ReadCenterAddress(config));
    return fedmc::node::RunNode(config, reload);
  };
  return fedmc::RunProgram(
      {"fedmc-node",
       "Take part in a federated matrix completion. The entries stay here; only sums leave.",
       "fedmc-node --config kit/a/node.yaml --data ratings.csv --out node-out",
       fedmc::node::NodeFlags(&config), run},
      argc, argv);
}
