#include "bench/baselines/baselines.h"
#include "common/base/limits.h"
#include "common/base/process.h"
#include "common/options/command.h"
#include "node/reading/reader.h"

int main(int argc, char** argv) {
  using namespace fedmc;
  using namespace fedmc::bench;
  BaselineOptions options;
  options.threads = AvailableCores();
  std::string data;
  std::string out;
  const auto run = [&]() -> Status {
    ASSIGN_OR_RETURN(node::Table table, node::ReadTable(data, {}));
    RETURN_IF_ERROR(node::AdoptCatalogue(NumberedIds(table.row_ids.size()), false, table).status());
    RetainFreedMemory();
    Trace trace;
    RETURN_IF_ERROR(RunBaseline(options, table, trace));
    return trace.Save(out);
  };
  return RunProgram(
      {"fedmc-baseline",
       "Run one of the paper's non-private methods on pooled data, and keep its iterates.",
       "fedmc-baseline problem/train.csv --method altmin --rank 10 --out trace",
       {Required(PathOption("FILE", "", "Entries whose rows are numbered from 1", &data)),
        Required(ChoiceOption(
            "method",
            {"altgdmin", "factgd", "altmin", "altmin-federated", "smooth-altmin", "projgd"},
            "The method", &options.method)),
        Required(IntegerOption("rank", "R", "Rank", 1, kMaxRank, &options.rank)),
        IntegerOption("iterations", "T", "Iterations after the start (default 50)", 1, 400,
                      &options.iterations),
        IntegerOption("nodes", "G", "Nodes whose traffic altmin-federated counts (default 10)", 1,
                      kMaxNodes, &options.nodes),
        Required(PathOption("out", "DIR", "Folder for rounds.jsonl and iterates/", &out))},
       run},
      argc, argv);
}
