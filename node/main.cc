#include "common/options/command.h"
#include "node/daemon/node.h"

int main(int argc, char** argv) {
  fedmc::NodeConfig config;
  const auto reload = [&]() -> fedmc::StatusOr<fedmc::NodeConfig> {
    fedmc::NodeConfig now;
    RETURN_IF_ERROR(fedmc::ReadOptionsAgain(fedmc::NodeFlags(&now), argc, argv));
    RETURN_IF_ERROR(fedmc::ReadCenterAddress(now));
    return now;
  };
  const auto run = [&]() -> fedmc::Status {
    RETURN_IF_ERROR(fedmc::ReadCenterAddress(config));
    return fedmc::RunNode(config, reload);
  };
  return fedmc::RunProgram(
      {"fedmc-node",
       "Take part in a federated matrix completion. The entries stay here; only sums leave.",
       "fedmc-node --config kit/a/node.yaml --data ratings.csv --out node-out",
       fedmc::NodeFlags(&config), run},
      argc, argv);
}
