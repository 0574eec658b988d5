#pragma once

#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/exchange/noisy_asks.h"
#include "common/files/event_log.h"
#include "node/daemon/node_config.h"
#include "node/input/table.h"

namespace fedmc::node {

// What a node tells its operator of the terms that a run is on. It says each thing once in a run,
// and again only if it has changed.
class Notices {
 public:
  // The arguments must outlive this.
  Notices(const NodeConfig& config, const EventLog& events) : config_(config), events_(events) {}

  // What the policy leaves open for lack of a key.
  void OfPolicy(bool in_series) const;

  void BeginRun() {
    said_.clear();
    withholding_ = {};
  }
  void OfCohort(const std::vector<std::string>& cohort, int round);
  // Of a model that the center has sent after its count.
  void OfModel(const SharedModel& model, const Table& table, int round);
  void OfWaitingChanges(uint64_t changes, uint64_t outdated, int round);
  void OfOwnRows(size_t rows, uint64_t entries, const Table& table);
  void OfRange(const NoisyTerms& terms, const Table& table, int round);

  // The keys of the node's summary that say what was withheld, and with whom the rest was shared.
  Json Summary() const;

 private:
  void Say(Severity severity, const std::string& event, int round, const std::string& message);
  void OfWithholding(const Table& table, int round);

  const NodeConfig& config_;
  const EventLog& events_;
  std::map<std::string, std::string> said_;  // by event
  std::vector<std::string> cohort_;
  Withholding withholding_;
  uint64_t own_rows_ = 0;  // of those that are withheld
  uint64_t own_entries_ = 0;
  std::optional<uint64_t> waiting_changes_;
  // That only this party holds, where the catalogue is agreed. They are withheld too.
  size_t unshared_rows_ = 0;
  uint64_t unshared_entries_ = 0;
};

// Whether the run of a node's `summary` had other nodes. One that names no cohort counts as such.
bool HadPeers(const Json& summary);

}  // namespace fedmc::node
