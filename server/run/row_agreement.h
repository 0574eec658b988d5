// The center's side of finding the catalogue; see common/sums/id_table.h.
#pragma once

#include <functional>

#include "common/base/status.h"
#include "common/files/catalogue.h"
#include "fedmc/v1/center.pb.h"

namespace fedmc::server {

struct AgreedRows {
  Ids ids;                // whole numbers first, by value, and then the rest
  uint64_t unshared = 0;  // how many ids only one party holds
  int tables = 0;         // that it took
};

// The total of every node's answer, of `words` words, or of `words` for each node in the first
// step. Fails with KeysChanged() if the nodes have new keys since that step.
using SumOfRows = std::function<StatusOr<std::vector<uint64_t>>(
    v1::RowsRound round, std::string_view payload, size_t words)>;

inline Status KeysChanged() {
  return WithReason(Reason::kKeysChanged, absl::UnavailableError("the nodes have new keys"));
}

StatusOr<AgreedRows> AgreeRows(const SumOfRows& sum, v1::RowsRound::Spelling spelling);

}  // namespace fedmc::server
