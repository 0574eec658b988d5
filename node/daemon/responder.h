#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "common/sums/exchange.h"
#include "node/input/table.h"
#include "node/kernel/kernel.h"
#include "node/screening/working_entries.h"

namespace fedmc {

// Turns a request into this node's sums. An answer depends on the request and the data alone,
// unless the request names a held B; asking the same thing again gives the same answer.
class Responder {
 public:
  // The rows of `table` must be the catalogue's. It must outlive the responder, which reorders
  // the entries within its columns.
  Responder(Table& table, uint64_t seed, int threads)
      : entries_(table, seed), kernel_(threads), threads_(threads) {}

  // Fails only if the request needs a B that is not held. Noisy sums are clipped, and have no noise
  // yet.
  // `as_sent` is the request before it got places for the node's own rows, if it did.
  StatusOr<Sums> Answer(const Request& request, const Request* as_sent = nullptr);

  // A digest of the requests that made the held B. Nodes that were asked alike have the same, so
  // it belongs in the masks of any answer that depends on that B.
  std::string held_lineage() const { return held_ ? held_->lineage : ""; }

  // B, on the shared rows' entries among `data`, or among all. The second leaves the table unsplit.
  ColumnFits Solve(const SparseColumns& data, const SharedModel& model);
  ColumnFits SolveAll(const SharedModel& model);

  // The solutions of the last request that was a review.
  ColumnFits TakeReviewed() { return std::move(reviewed_); }
  WorkingEntries& entries() { return entries_; }
  int threads() const { return threads_; }

 private:
  struct HeldColumns {
    uint32_t version = 0;
    Matrix b;
    std::string lineage = {};
    // U' e from the last kHeldGradient at this version, and the lineage with that request.
    std::optional<Matrix> descents = std::nullopt;
    std::string descents_lineage = {};
  };

  StatusOr<Sums> HeldGradient(const SparseColumns& data, const Request& request,
                              const Request& as_sent);
  StatusOr<Sums> StepColumns(const Request& request);

  WorkingEntries entries_;
  Kernel kernel_;
  int threads_;
  ColumnFits reviewed_;
  std::optional<HeldColumns> held_;
  // The step's result takes over only when it is asked for, so the step can be repeated.
  std::optional<HeldColumns> stepped_;
};

}  // namespace fedmc
