#pragma once

#include <string>
#include <vector>

#include "common/files/json_file.h"

namespace fedmc {

// One sum's noise. The same sum with the same noise tells nothing new, so it has the same id.
struct Draw {
  std::string run_id;
  std::string id;
  double multiplier = 0;
};

// A durable list of draws, as JSON Lines. While it is open, any other process that opens it waits.
class Ledger {
 public:
  // Creates the file if there is none. One that is damaged is an error, never an empty list.
  // Several nodes may share a file; each sees only its own draws. The center's have no `node`.
  static StatusOr<Ledger> Open(const Path& path, const std::string& node = "");

  const std::vector<Draw>& draws() const { return draws_; }
  bool Has(const std::string& id) const;
  // In the accountant's terms.
  double Cost() const;
  double CostOfRun(const std::string& run_id) const;

  // It is on the disk when this returns, so call it before the sum can leave.
  Status Add(const Draw& draw);

 private:
  Ledger(File lock, JsonLinesWriter lines) : lock_(std::move(lock)), lines_(std::move(lines)) {}

  File lock_;
  JsonLinesWriter lines_;
  std::string node_;
  std::vector<Draw> draws_;
};

}  // namespace fedmc
