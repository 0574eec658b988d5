// What a shared model shows a peer of one node's columns, measured at that node.
#pragma once

#include <vector>

#include "node/exposure/membership.h"
#include "node/exposure/own_signal.h"
#include "node/exposure/sorting.h"

namespace fedmc::node {

// A measure is absent where it does not apply, or has too little to go by.
struct Exposure {
  double columns = 0;  // the federation's, or 0 if that is not known
  size_t rank = 0;
  int min_row_columns = 1;
  bool of_lists = false;
  bool is_private = false;
  bool shares_nothing = false;
  bool has_mixture = false;
  bool has_true_strangers = false;  // or else `membership` is an estimate, of the factors alone
  std::optional<Membership> membership = std::nullopt;
  std::optional<Sorting> rare_rows = std::nullopt;
  std::optional<OwnSignal> own_signal = std::nullopt;
  bool has_earlier_run = false;
  std::optional<Sorting> changes = std::nullopt;
};

// Those that U can show anything of. `table` is unsplit, and as the fit of `model` saw it.
SparseColumns EntriesInSharedRows(const Model& model, const Table& table);

// All but the changes. Any `strangers` are columns that were kept out of the fit.
Exposure MeasureExposure(const Model& model, const SparseColumns& entries, int threads,
                         const SparseColumns* strangers = nullptr);

// Of a node's finished `run`, and of its changes since an `earlier` one, unless that is empty.
StatusOr<Exposure> MeasureExposure(const Path& run, const Path& earlier, int threads);

// The finished federated runs of `series` that have their entries, before `end` unless that is
// empty. One that is not in use counts too, since the other parties have its U.
std::vector<Path> FederatedRunsOf(const Path& series, const Path& end = {});

}  // namespace fedmc::node
