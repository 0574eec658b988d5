#include "node/model/predictor.h"

#include <numeric>

#include "common/base/process.h"
#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/run_manifest.h"
#include "node/kernel/kernel.h"

namespace fedmc {
namespace {

struct NodeResult {
  Model model;
  Table table;
};

StatusOr<NodeResult> LoadNode(const Path& folder, bool with_entries) {
  if (!std::filesystem::is_directory(folder)) {
    return InputError(
        "there is no folder {}; the first argument is the --out folder of a finished run",
        folder.string());
  }
  if (Exists(folder / kFingerprintKeyFile) && !Exists(folder / kModelFile)) {
    return InputError("the run in {} has not finished; start its command again to resume it",
                      folder.string());
  }
  if (!Exists(folder / kModelFile)) {
    return InputError(
        "{} holds no {}; give the output folder of a node, or of `fedmc run`, whose run has "
        "finished",
        folder.string(), kModelFile);
  }
  NodeResult node;
  ASSIGN_OR_RETURN(node.model, LoadModel(folder / kModelFile));
  if (!with_entries) return node;
  ASSIGN_OR_RETURN(node.table, LoadTable(folder / kEntriesFile));
  if (node.table.row_ids != node.model.row_ids || node.table.column_ids != node.model.column_ids) {
    return InputError("{} and {} in {} come from different runs", kEntriesFile, kModelFile,
                      folder.string());
  }
  return node;
}

// Each column as (node, its number there), in the order of the training files.
std::vector<std::pair<size_t, size_t>> ColumnOrder(const std::vector<NodeResult>& nodes,
                                                   bool dealt) {
  std::vector<std::pair<size_t, size_t>> order;
  for (size_t node = 0; node < nodes.size(); ++node) {
    for (size_t k = 0; k < nodes[node].model.column_ids.size(); ++k) order.emplace_back(node, k);
  }
  if (dealt)
    std::stable_sort(order.begin(), order.end(),
                     [](auto a, auto b) { return a.second < b.second; });
  return order;
}

}  // namespace

StatusOr<Predictor> Predictor::Open(const Path& folder, bool with_entries) {
  std::vector<Path> folders{folder};
  bool dealt = false;
  if (Exists(folder / kRunFile)) {
    ASSIGN_OR_RETURN(const RunManifest manifest, ReadRunManifest(folder));
    folders.clear();
    for (const std::string& name : manifest.nodes) folders.push_back(folder / kNodesFolder / name);
    dealt = manifest.dealt;
  }
  std::vector<NodeResult> nodes;
  for (const Path& node_folder : folders) {
    ASSIGN_OR_RETURN(NodeResult node, LoadNode(node_folder, with_entries));
    if (!nodes.empty()) {
      const Model& first = nodes[0].model;
      if (node.model.run_id != first.run_id || node.model.shared.u != first.shared.u) {
        return InputError("{} and {} come from different runs", folders[0].string(),
                          node_folder.string());
      }
      node.model.shared = {};
    }
    nodes.push_back(std::move(node));
  }

  Predictor predictor;
  const auto order = ColumnOrder(nodes, dealt);
  Matrix b(order.size(), nodes[0].model.b.columns());
  for (size_t k = 0; k < order.size(); ++k) {
    const NodeResult& node = nodes[order[k].first];
    const size_t column = order[k].second;
    std::copy_n(node.model.b.row(column).data(), b.columns(), b.row(k).data());
    predictor.AddColumn(node.model.column_ids[column], with_entries ? &node.table.data : nullptr,
                        column);
  }
  Ids column_ids = std::move(predictor.model_.column_ids);
  predictor.model_ = std::move(nodes[0].model);
  predictor.model_.column_ids = std::move(column_ids);
  predictor.model_.b = std::move(b);
  predictor.rows_ = IdIndex(predictor.model_.row_ids);
  return predictor;
}

void Predictor::AddColumn(const std::string& id, const SparseColumns* data, size_t column) {
  const uint32_t number = columns_.Add(id);
  if (number == places_.size()) {
    places_.push_back(model_.column_ids.size());
  } else {
    places_[number] = kUnknownId;
  }
  model_.column_ids.push_back(id);
  if (data != nullptr) {
    const auto [begin, end] = data->Column(column);
    entries_.rows.insert(entries_.rows.end(), data->rows.data() + begin, data->rows.data() + end);
    entries_.values.insert(entries_.values.end(), data->values.data() + begin,
                           data->values.data() + end);
  }
  entries_.starts.push_back(entries_.entries());
}

StatusOr<uint64_t> Predictor::FoldIn(Table table) {
  for (const std::string& id : table.column_ids) {
    if (columns_.Find(id) != kUnknownId) {
      return InputError("the column {} is in the model already; --fold-in takes new columns only",
                        Quote(id));
    }
  }
  ASSIGN_OR_RETURN(const uint64_t skipped,
                   AdoptCatalogue(model_.row_ids, /*skip_unknown=*/true, table));
  const Matrix solved = Kernel(AvailableCores()).Solve(table.data, model_.shared);
  if (!AllFinite(solved.cells())) return NumericalError("the new columns have no finite fit");
  std::vector<double> cells(model_.b.cells().begin(), model_.b.cells().end());
  cells.insert(cells.end(), solved.cells().begin(), solved.cells().end());
  model_.b = Matrix(model_.b.rows() + solved.rows(), solved.columns(), std::move(cells));
  for (size_t k = 0; k < solved.rows(); ++k) AddColumn(table.column_ids[k], &table.data, k);
  return skipped;
}

double Predictor::Predict(uint32_t row, uint32_t column) const {
  const SharedModel& shared = model_.shared;
  const size_t rank = shared.rank();
  double z = 0;
  if (BasisOf(row, column) == Basis::kModel) {
    const double* u = shared.u.row(row).data();
    z = std::inner_product(u, u + rank, model_.b.row(column).data(), 0.0);
  }
  if (shared.offsets && row != kUnknownId) z += shared.u(row, rank);
  if (shared.offsets && column != kUnknownId) z += model_.b(column, rank);
  return shared.shift + shared.scale * z;
}

StatusOr<std::vector<uint32_t>> Predictor::FindColumns(const Ids& ids) const {
  std::vector<uint32_t> found = columns_.FindAll(ids);
  for (size_t i = 0; i < ids.size(); ++i) {
    if (found[i] == kUnknownId) continue;
    found[i] = places_[found[i]];
    if (found[i] == kUnknownId) {
      return InputError("several nodes have a column {}; give the folder of one of them, under {}/",
                        Quote(ids[i]), kNodesFolder);
    }
  }
  return found;
}

}  // namespace fedmc
