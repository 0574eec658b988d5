#include "node/query/joined_nodes.h"

#include <algorithm>
#include <iterator>
#include <set>

#include "node/families/families.h"
#include "node/query/joined_rows.h"
#include "node/query/node_result.h"
#include "node/variables/encoding.h"

namespace fedmc::node {
namespace {

// How many of a model's columns were in its file. The others are sines.
size_t ColumnsOfFile(const Model& model) {
  const Codebook& codebook = model.field_order.codebook;
  const Ids& ids = model.column_ids;
  if (!codebook.Encodes() || codebook.side == Side::kRows) return ids.size();
  const std::vector<const Variable*> variables = codebook.VariablesOf(ids);
  size_t count = ids.size();
  for (size_t k = 0; k < count; ++k)
    count -= HasSine(variables[k], codebook.side) && count > k + 1 ? 1 : 0;
  return count;
}

// For each column in the order of the training files, its node.
std::vector<uint32_t> OwnersOfColumns(const std::vector<NodeResult>& nodes,
                                      const RunManifest& manifest) {
  std::vector<std::pair<size_t, uint32_t>> order;
  for (uint32_t node = 0; node < nodes.size(); ++node) {
    for (size_t k = 0, count = ColumnsOfFile(nodes[node].model); k < count; ++k)
      order.emplace_back(k, node);
  }
  std::vector<uint32_t> owners;
  for (const auto& [column, node] : order) owners.push_back(node);
  std::vector<uint32_t> listed = manifest.owners;
  std::ranges::sort(listed);
  if (listed == owners) return manifest.owners;
  if (manifest.dealt) std::ranges::sort(order);
  for (size_t k = 0; k < order.size(); ++k) owners[k] = order[k].second;
  return owners;
}

// The rows that the file lacked come last, unless it simply ran backwards.
std::vector<uint32_t> WithOtherRows(std::vector<uint32_t> order, size_t rows) {
  if (order.empty()) return order;
  const bool backwards = std::ranges::is_sorted(order, std::greater());
  std::vector<bool> listed(rows);
  for (const uint32_t j : order) listed[j] = true;
  for (uint32_t j = 0; j < rows; ++j) {
    if (!listed[j]) order.push_back(j);
  }
  if (backwards) std::ranges::sort(order, std::greater());
  return order;
}

// In the order of `all.owners`.
void JoinColumns(const std::vector<NodeResult>& nodes, Model& all) {
  all.b = Matrix(all.owners.size(), all.shared.width());
  std::vector<double> errors;
  all.sites.clear();
  for (const NodeResult& node : nodes) all.sites.push_back(node.model.sites[0]);
  if (!all.shared.mixture.empty())
    all.forecasts = Matrix(all.owners.size(), 2 * all.row_ids.size());
  std::vector<size_t> taken(nodes.size());
  for (uint32_t k = 0; k < all.owners.size(); ++k) {
    const Model& own = nodes[all.owners[k]].model;
    const size_t column = taken[all.owners[k]]++;
    all.column_ids.push_back(own.column_ids[column]);
    std::ranges::copy(own.b.row(column), all.b.row(k).begin());
    if (!own.forecasts.empty())
      std::ranges::copy(own.forecasts.row(column), all.forecasts.row(k).begin());
    if (std::ranges::binary_search(own.empty_columns, column)) all.empty_columns.push_back(k);
    if (!own.traits.empty()) all.traits.push_back(own.traits[column]);
    if (!own.withheld_errors.empty())
      std::ranges::copy(own.withheld_errors.row(column), std::back_inserter(errors));
    if (own.smoothed.empty()) continue;
    all.processes.push_back(own.processes[column]);
    all.smoothed.push_back(own.smoothed[column]);
  }
  if (errors.size() == 2 * all.b.rows()) all.withheld_errors = Matrix(all.b.rows(), 2, errors);
}

// A node's `part` may have no columns.
SparseColumns JoinedColumns(const std::vector<NodeResult>& nodes,
                            const std::function<const SparseColumns&(const NodeResult&)>& part,
                            const std::vector<uint32_t>& owners) {
  SparseColumns joined;
  size_t count = 0;
  for (const NodeResult& node : nodes) count += part(node).entries();
  ReserveHuge(count, joined.rows);
  ReserveHuge(count, joined.values);
  std::vector<size_t> taken(nodes.size());
  for (const uint32_t owner : owners) {
    const SparseColumns& own = part(nodes[owner]);
    joined.Append(own, own.columns() > 0 ? own.Column(taken[owner]++) : EntryRange{});
  }
  return joined;
}

RecordNotes JoinedNotes(const std::vector<NodeResult>& nodes, const std::vector<uint32_t>& owners) {
  RecordNotes joined;
  if (std::ranges::all_of(nodes, [](const NodeResult& node) { return node.table.notes.empty(); }))
    return joined;
  std::vector<size_t> taken(nodes.size());
  for (const uint32_t owner : owners) joined.Append(nodes[owner].table.notes, taken[owner]++);
  return joined;
}

// A variable that several nodes name is as the first has it.
Codebook JoinedCodebook(const std::vector<Codebook>& codebooks) {
  Codebook all;
  std::set<std::string_view> names;
  for (const Codebook& codebook : codebooks) {
    if (all.empty()) all = {{}, codebook.side, codebook.missing_words, codebook.drafted};
    if (all.side == Side::kNone) all.side = codebook.side;
    for (const Variable& variable : codebook.variables) {
      if ((codebook.side == all.side || codebook.side == Side::kNone) &&
          names.insert(variable.name).second)
        all.variables.push_back(variable);
    }
  }
  return all;
}

// `joined` has the owners of the files' columns, and no columns yet.
void JoinFitted(const std::vector<NodeResult>& nodes, JoinedNodes& joined) {
  FittedNodes& fitted = joined.fitted.emplace(FittedNodes{joined.model, {}});
  for (uint32_t node = 0; node < nodes.size(); ++node) {
    const Model& own = nodes[node].model;
    fitted.model.owners.insert(fitted.model.owners.end(),
                               own.column_ids.size() - ColumnsOfFile(own), node);
  }
  JoinColumns(nodes, fitted.model);
  fitted.entries = JoinedColumns(
      nodes, [](const NodeResult& node) -> const SparseColumns& { return node.table.data; },
      fitted.model.owners);
}

}  // namespace

Sheet RespeltSheet(Sheet sheet, const FieldOrder& order, const Ids& own, const Ids& common) {
  if (sheet.empty() || order.time_reading == TimeReading::kNone) return sheet;
  const IdIndex index(own);
  for (std::string& id : order.transposed ? sheet.names : sheet.line_ids) {
    if (const uint32_t row = index.Find(id); row != kUnknownId) id = common[row];
  }
  return sheet;
}

StatusOr<JoinedNodes> JoinNodes(const Path& folder, bool with_entries, bool with_stages) {
  JoinedNodes joined;
  joined.has_entries = with_entries;
  ASSIGN_OR_RETURN(const RunManifest manifest, ManifestIn(folder));
  ASSIGN_OR_RETURN(joined.folders, NodeFolders(folder));
  WarnOfLoneRefreshes(folder, manifest, joined.folders);
  std::vector<NodeResult> nodes;
  std::optional<JoinedRows> rows;
  for (const Path& node_folder : joined.folders) {
    ASSIGN_OR_RETURN(NodeResult node, LoadNode(node_folder, with_entries, with_stages));
    joined.stages.push_back(node.stage);
    joined.codebooks.push_back(node.model.field_order.codebook);
    if (node.stage == nullptr) node.table.times = {};
    if (with_entries) FamilyOf(node.model).AdaptTrained(node.table);
    if (!rows) {
      rows.emplace(node.model);
    } else if (!rows->Add(node.model)) {
      return InputError("{} and {} come from different runs", joined.folders[0].string(),
                        node_folder.string());
    }
    node.model.shared = {};
    nodes.push_back(std::move(node));
  }
  joined.model = std::move(rows.value()).Finish();
  const Ids& row_ids = joined.model.row_ids;
  for (NodeResult& node : nodes)
    joined.sheets.push_back(RespeltSheet(std::move(node.table.sheet), node.model.field_order,
                                         node.model.row_ids, row_ids));
  joined.file_order = WithOtherRows(std::move(nodes[0].table.file_order), row_ids.size());
  joined.model.owners = OwnersOfColumns(nodes, manifest);
  joined.model.field_order.codebook = JoinedCodebook(joined.codebooks);
  if (std::ranges::any_of(joined.codebooks, &Codebook::Encodes)) JoinFitted(nodes, joined);
  JoinColumns(nodes, joined.model);
  joined.entries = JoinedColumns(
      nodes,
      [](const NodeResult& node) -> const SparseColumns& {
        return node.given.columns() > 0 ? node.given : node.table.data;
      },
      joined.model.owners);
  joined.notes = JoinedNotes(nodes, joined.model.owners);
  joined.times = JoinedColumns(
      nodes, [](const NodeResult& node) -> const SparseColumns& { return node.table.times; },
      (joined.fitted ? joined.fitted->model : joined.model).owners);
  return joined;
}

}  // namespace fedmc::node
