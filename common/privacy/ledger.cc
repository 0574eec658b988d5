#include "common/privacy/ledger.h"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/privacy/accountant.h"

namespace fedmc {

StatusOr<Ledger> Ledger::Open(const Path& path, const std::string& node) {
  ASSIGN_OR_RETURN(File lock, File::Open(path, O_RDWR | O_CREAT));
  if (flock(lock.descriptor(), LOCK_EX) != 0) return FileError("lock", path);
  if (lock.Size() == 0) RETURN_IF_ERROR(SyncFolderOf(path));
  ASSIGN_OR_RETURN(std::vector<Json> stored, ReadJsonLines(path));
  std::vector<Draw> draws;
  for (Json& line : stored) {
    const Json multiplier = line["noise_multiplier"];
    if (!line["run_id"].is_string() || !line["draw"].is_string() || !line["node"].is_string() ||
        !multiplier.is_number() || multiplier <= 0) {
      return InputError("{}: entry {} is not that of a noisy sum; restore the file", path.string(),
                        &line - stored.data() + 1);
    }
    if (line["node"] == node) draws.push_back({line["run_id"], line["draw"], multiplier});
  }
  ASSIGN_OR_RETURN(JsonLinesWriter lines, JsonLinesWriter::Open(path));
  Ledger ledger(std::move(lock), std::move(lines));
  ledger.node_ = node;
  ledger.draws_ = std::move(draws);
  return ledger;
}

bool Ledger::Has(const std::string& id) const {
  return std::ranges::find(draws_, id, &Draw::id) != draws_.end();
}

double Ledger::Cost() const {
  double cost = 0;
  for (const Draw& draw : draws_) cost += CostOf(draw.multiplier);
  return cost;
}

double Ledger::CostOfRun(const std::string& run_id) const {
  double cost = 0;
  for (const Draw& draw : draws_) cost += draw.run_id == run_id ? CostOf(draw.multiplier) : 0;
  return cost;
}

Status Ledger::Add(const Draw& draw) {
  draws_.push_back(draw);
  RETURN_IF_ERROR(lines_.Append({{"node", node_},
                                 {"run_id", draw.run_id},
                                 {"draw", draw.id},
                                 {"noise_multiplier", draw.multiplier}}));
  return lines_.file().Sync();
}

}  // namespace fedmc
