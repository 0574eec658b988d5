#include "common/options/command.h"
#include "server/run/center.h"

int main(int argc, char** argv) {
  fedmc::server::CenterConfig config;
  return fedmc::RunProgram(
      {"fedmc-center",
       "Lead a federated matrix completion. The same command resumes an interrupted run.",
       "fedmc-center --config kit/center/center.yaml --out center-out --rank 10",
       fedmc::server::CenterFlags(&config), [&] { return fedmc::server::RunCenter(config); }},
      argc, argv);
}
