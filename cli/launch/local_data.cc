#include "cli/launch/local_data.h"

#include <algorithm>
#include <array>

#include "cli/launch/party_comparison.h"
#include "cli/launch/shared_times.h"
#include "common/base/log.h"
#include "common/base/node_names.h"
#include "common/base/text.h"
#include "common/files/byte_source.h"
#include "node/input/field_names.h"
#include "node/input/id_index.h"
#include "node/input/lookalike_ids.h"
#include "node/reading/reader.h"
#include "node/screening/variable_side.h"
#include "node/screening/working_entries.h"
#include "node/variables/advice.h"
#include "node/variables/draft.h"
#include "node/variables/level_coding.h"
#include "node/variables/typing.h"

namespace fedmc::cli {
namespace {

StatusOr<File> ShareOf(node::Table table) {
  ASSIGN_OR_RETURN(File share, File::InMemory());
  RETURN_IF_ERROR(node::WriteTable(share, table));
  return share;
}

void WarnOfUnusedTime(const JobOptions& job, const std::string& name, const node::Table& table) {
  if (job.time != "auto" || job.insists_on_time() || job.ranks() || job.is_private()) return;
  if (const std::optional<std::string> warning = node::WarningOfUnusedOrder(table))
    Warn("{}: {}", name, *warning);
  if (!job.may_use_time() && job.method == "accelerated" && job.scale != "rows" &&
      node::HasDatedRows(table))
    Info("{}: its rows are times, but with --lambda their order is used only under --time on",
         name);
}

// The nodes would refuse it too, but only one by one, and under the names of files in memory.
StatusOr<node::Table> ReadFor(const JobOptions& job, const std::string& file,
                              node::InputOptions input) {
  input.for_ranking = job.ranks();
  ASSIGN_OR_RETURN(node::Table table, node::ReadTable(file, input));
  if (table.field_order.valueless() && job.task == "auto" && !job.may_rank()) {
    if (job.is_private())
      return InputError("{} has no values; under --epsilon, lists need --task ranking",
                        NameOfInput(file).string());
    return InputError("{} has no values, so its task is ranking, which does not go with {}",
                      NameOfInput(file).string(), job.OptionForValues());
  }
  if (job.ranks() && !node::HasInteractions(table))
    return InputError("{} has no value above 0, and ranking counts only those",
                      NameOfInput(file).string());
  if (const std::vector<std::string>& names = table.field_order.names;
      job.task == "auto" && !job.ranks() && job.warm_start.empty() && names.size() == 3 &&
      node::IsPersonLabel(names[1]) && node::IsCountLabel(names[2]) &&
      !node::HoldsOnlyOnes(table)) {
    Warn("{}: this run predicts the field {}; for lists of what to offer, pass --task ranking",
         NameOfInput(file).string(), Quote(names[2]));
  }
  if (job.is_private() && table.field_order.codebook.drafted)
    return InputError("{}", node::kNoDraftsUnderEpsilon);
  WarnOfUnusedTime(job, NameOfInput(file), table);
  if (job.transform == "log")
    RETURN_IF_ERROR(WithContext(node::CheckTransform(table), NameOfInput(file).string()));
  return table;
}

bool HasEntries(const node::SparseColumns& data, const std::vector<uint32_t>& columns) {
  return std::ranges::any_of(columns, [&](uint32_t k) { return data.Column(k).size() > 0; });
}

// The nodes take the people in turn, each with all of their columns. If that would leave one with
// no entries, which it could not join with, only those who have entries count as turns.
std::vector<uint32_t> OwnersOf(const node::SparseColumns& data,
                               const std::vector<std::vector<uint32_t>>& people, size_t nodes,
                               bool& irregular) {
  std::vector<bool> served(nodes);
  for (size_t i = 0; i < people.size(); ++i) {
    if (HasEntries(data, people[i])) served[i % nodes] = true;
  }
  const bool skips_empty = std::count(served.begin(), served.end(), false) > 0;
  irregular = skips_empty || people.size() < data.columns();
  std::vector<uint32_t> owners(data.columns());
  for (size_t i = 0, turn = 0; i < people.size(); ++i) {
    for (const uint32_t k : people[i]) owners[k] = turn % nodes;
    if (!skips_empty || HasEntries(data, people[i])) ++turn;
  }
  return owners;
}

StatusOr<LocalData> Deal(node::Table table, const std::string& file, size_t nodes) {
  const auto people = table.notes.People(table.data.columns());
  const size_t filled = std::ranges::count_if(
      people, [&](const auto& columns) { return HasEntries(table.data, columns); });
  if (filled == 0) return InputError("{} holds no entries", file);
  if (nodes > filled) {
    nodes = filled;
    Warn("{} has only {}{}, so there will be {}", file, Count(nodes, "column"),
         filled < table.data.columns() ? " with entries" : "", Count(nodes, "node"));
  }
  bool irregular = false;
  std::vector<uint32_t> owners = OwnersOf(table.data, people, nodes, irregular);
  std::vector<std::vector<uint32_t>> columns(nodes);
  for (uint32_t k = 0; k < owners.size(); ++k) columns[owners[k]].push_back(k);
  LocalData data{
      {NumberedNodeNames(nodes), /*dealt=*/true}, table.row_ids, {}, table.field_order.dates};
  data.catalogue = node::WithLevelRows(table.field_order.codebook, std::move(data.catalogue));
  if (irregular) data.manifest.owners = std::move(owners);
  data.entries = table.data.entries();
  data.take_share = [table = std::move(table), columns = std::move(columns)](size_t node) {
    return ShareOf(node::TakeColumns(table, columns[node]));
  };
  return data;
}

// The files' own names, where those will do.
std::vector<std::string> NamesOfFiles(const std::vector<std::string>& files) {
  std::vector<std::string> names;
  for (const Path file : files) {
    const bool packed =
        std::ranges::count(std::array{".gz", ".xz", ".bz2", ".zst", ".zip"}, file.extension()) > 0;
    names.push_back((packed ? file.stem() : file).stem());
  }
  return CheckNodeNames(names).ok() ? names : NumberedNodeNames(files.size());
}

StatusOr<LocalData> Gather(const JobOptions& job, const std::vector<std::string>& files,
                           const node::InputOptions& input) {
  LocalData data{{NamesOfFiles(files), /*dealt=*/false}, {}, {}};
  std::vector<node::Table> tables;
  std::vector<std::string> names;
  for (const std::string& file : files) {
    ASSIGN_OR_RETURN(tables.emplace_back(), ReadFor(job, file, input));
    if (tables.back().data.entries() == 0) return InputError("{} holds no entries", file);
    names.push_back(NameOfInput(file));
  }
  node::AgreeOnDrafts(tables);
  ASSIGN_OR_RETURN(SharedRows rows, JoinRowsOf(job, names, tables));
  node::IdIndex columns;
  std::string shared_column;
  PartyComparison parties;
  bool ranks = job.ranks();
  for (size_t i = 0; i < tables.size(); ++i) {
    const node::Table& table = tables[i];
    ranks = ranks || table.field_order.valueless();
    parties.Add(names[i], table, std::move(rows.places[i]));
    for (const std::string& id : table.column_ids) {
      const size_t known = columns.size();
      if (columns.Add(id) < known) shared_column = id;
    }
    data.entries += table.data.entries();
  }
  if (!shared_column.empty()) {
    Warn(
        "several files have a column {}; each is its node's own, so query it through that node's "
        "folder",
        Quote(shared_column));
  }
  data.catalogue = std::move(rows.catalogue);
  data.dates = rows.dates;
  if (const auto alike = node::DescribeLookalikes(data.catalogue))
    Warn("among the files' rows, {}", *alike);
  parties.WarnOfMisfits(data.catalogue, /*of_values=*/!ranks);
  for (const node::Table& table : tables)
    data.catalogue = node::WithLevelRows(table.field_order.codebook, std::move(data.catalogue));
  data.take_share = [tables = std::move(tables)](size_t node) mutable {
    return ShareOf(std::move(tables[node]));
  };
  return data;
}

}  // namespace

std::vector<std::string> NumberedNodeNames(size_t count) {
  std::vector<std::string> names = NumberedIds(count);
  for (std::string& name : names) name.insert(0, "node");
  return names;
}

StatusOr<LocalData> LoadLocalData(const std::vector<std::string>& files, int nodes,
                                  const node::InputOptions& input, const JobOptions& job) {
  if (files.size() == 1) {
    const std::string name = NameOfInput(files[0]);
    std::vector<node::Table> tables(1);
    ASSIGN_OR_RETURN(tables[0], ReadFor(job, files[0], input));
    node::AgreeOnDrafts(tables);
    RETURN_IF_ERROR(SettleEach(job, {name}, tables).status());
    return Deal(std::move(tables[0]), name, nodes > 0 ? nodes : 2);
  }
  if (nodes > 0 && static_cast<size_t>(nodes) != files.size()) {
    return InputError("--nodes is {}, but each of the {} files makes a node; leave it out", nodes,
                      files.size());
  }
  return Gather(job, files, input);
}

}  // namespace fedmc::cli
