#include "node/exposure/exposure.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/files/run_folder.h"
#include "common/files/series.h"
#include "node/families/families.h"
#include "node/model/flat_model.h"
#include "node/query/node_result.h"

namespace fedmc::node {
namespace {

struct SharedFit {
  Model model;
  SparseColumns entries;
};

StatusOr<SharedFit> LoadSharedFit(const Path& run) {
  if (Exists(run / kModelFile) && !Exists(run / kEntriesFile))
    return InputError("{} has no {}, which this is measured on", run.string(), kEntriesFile);
  ASSIGN_OR_RETURN(NodeResult node, LoadNode(run, /*with_entries=*/true, /*with_stage=*/false));
  SparseColumns entries = EntriesInSharedRows(node.model, node.table);
  return SharedFit{std::move(node.model), std::move(entries)};
}

}  // namespace

SparseColumns EntriesInSharedRows(const Model& model, const Table& table) {
  const bool ranks = model.shared.facts().weighs_interactions;
  const SparseColumns totals =
      ranks && table.earlier.entries() > 0 ? TotalsOf(table) : SparseColumns();
  const SparseColumns& all = totals.columns() > 0 ? totals : table.data;
  const std::vector<bool> withheld = model.shared.withholding.Marks(model.row_ids.size());
  return all.Filtered([&](size_t /*column*/, uint64_t e) {
    return !withheld[all.rows[e]] && (!ranks || all.values[e] > 0);
  });
}

Exposure MeasureExposure(const Model& model, const SparseColumns& entries, int threads,
                         const SparseColumns* strangers) {
  const GatheredWarnings said_by_the_fit;
  Exposure found{model.shared.columns,
                 model.shared.rank(),
                 model.shared.withholding.min_columns,
                 FamilyOf(model).traits().is_judged_by_lists,
                 HasPrivateRows(model),
                 entries.entries() == 0,
                 !model.shared.mixture.empty(),
                 strangers != nullptr};
  if (found.is_private || found.shares_nothing) return found;
  if (HasLongColumns(model, entries)) {
    found.own_signal = MeasureOwnSignal(model, entries);
    return found;
  }
  found.membership = strangers != nullptr ? MeasureMembership(model, entries, *strangers, threads)
                                          : EstimateMembership(model, entries, threads);
  found.rare_rows = SortRareRows(model, entries);
  return found;
}

StatusOr<Exposure> MeasureExposure(const Path& run, const Path& earlier, int threads) {
  ASSIGN_OR_RETURN(const SharedFit now, LoadSharedFit(run));
  Exposure found = MeasureExposure(now.model, now.entries, threads);
  if (earlier.empty() || found.is_private || found.shares_nothing) return found;
  ASSIGN_OR_RETURN(const SharedFit then, LoadSharedFit(earlier));
  found.has_earlier_run = true;
  found.changes = SortChanges(then.model, then.entries, now.model, now.entries);
  return found;
}

std::vector<Path> FederatedRunsOf(const Path& series, const Path& end) {
  std::vector<Path> runs = RunsOf(series);
  if (!end.empty())
    runs.erase(std::ranges::find(runs, end.filename(), &Path::filename), runs.end());
  std::erase_if(runs, [](const Path& run) {
    return IsRefresh(run) || !Exists(run / kModelFile) || !Exists(run / kEntriesFile);
  });
  return runs;
}

}  // namespace fedmc::node
