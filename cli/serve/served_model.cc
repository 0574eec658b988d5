#include "cli/serve/served_model.h"

#include "common/base/log.h"
#include "common/base/memory.h"
#include "common/files/run_summary.h"
#include "node/query/intervals.h"
#include "node/query/list_queries.h"
#include "node/query/node_result.h"

namespace fedmc::cli {
namespace {

// A process that ran out of memory would lose the model that it has too.
Status CheckRoomFor(const Path& folder) {
  constexpr double kBytesForAStoredOne = 4;
  ASSIGN_OR_RETURN(const std::vector<Path> nodes, node::NodeFolders(folder));
  double bytes = 0;
  std::error_code absent;
  for (const Path& node : nodes) {
    for (const auto& file : std::filesystem::directory_iterator(node, absent)) {
      const uintmax_t size = file.path().extension() == ".bin" ? file.file_size(absent) : 0;
      bytes += absent ? 0 : static_cast<double>(size);
    }
  }
  return MemoryRoom::Least().Check(kBytesForAStoredOne * bytes, "loading the model",
                                   "give the server more");
}

// One column of each node is asked for, which makes all that is made on first use.
Status WarmUp(const node::Predictor& predictor) {
  const node::Model& model = predictor.trained();
  const bool ranks = predictor.family().traits().is_judged_by_lists;
  const GatheredWarnings said_to_each_request;
  if (!ranks) RETURN_IF_ERROR(node::Intervals::Calibrate(predictor, 0.9).status());
  std::vector<bool> is_warm(predictor.folders().size());
  for (uint32_t k = 0; k < model.owners.size(); ++k) {
    if (is_warm[model.owners[k]] || predictor.view().IsEmpty(k)) continue;
    is_warm[model.owners[k]] = true;
    node::SparseColumns entries;
    entries.Append(predictor.view().EntriesOf(k).data, predictor.view().EntriesOf(k).range());
    predictor.scorer()
        ->FoldIn({{model.column_ids[k]}, {k}, entries, [](uint32_t, uint32_t) { return ""; }})
        .IgnoreError();
    RETURN_IF_ERROR(node::Recommend(predictor, {k}, {model.column_ids[k]},
                                    {.reasons = ranks ? 1 : 0}, {},
                                    [](size_t, const node::RowList&) { return true; }));
  }
  return OkStatus();
}

}  // namespace

StatusOr<ServedModel> ServedModel::Open(const Path& folder, bool with_stages) {
  RETURN_IF_ERROR(CheckRoomFor(folder));
  ASSIGN_OR_RETURN(const bool has_entries, node::HasEntriesFiles(folder));
  ASSIGN_OR_RETURN(const node::Predictor opened,
                   node::Predictor::Open(folder, has_entries, with_stages));
  ServedModel model{opened.WithoutHints(), FinishOfRun(opened.folders()[0])};
  if (has_entries) RETURN_IF_ERROR(WarmUp(model.predictor));
  return model;
}

}  // namespace fedmc::cli
