#include "cli/launch/local_data.h"

#include <sys/mman.h>

#include "common/base/log.h"
#include "common/base/text.h"
#include "common/tls/identity.h"
#include "node/input/id_index.h"
#include "node/input/reader.h"

namespace fedmc {
namespace {

Status AddShare(Table& table, LocalData& data) {
  ASSIGN_OR_RETURN(File share, MemoryFile());
  RETURN_IF_ERROR(
      WriteArchive(share, kEntriesFormat, [&](Archive& archive) { table.Persist(archive); }));
  data.shares.push_back(std::move(share));
  return OkStatus();
}

StatusOr<LocalData> Deal(const std::string& file, size_t nodes, const InputOptions& input) {
  ASSIGN_OR_RETURN(const Table table, ReadTable(file, input));
  if (nodes > table.data.columns()) {
    nodes = table.data.columns();
    Warn("{} has only {}, so there will be {}", file, Count(nodes, "column"), Count(nodes, "node"));
  }
  LocalData data{{NumberedNodeNames(nodes), /*dealt=*/true}, table.row_ids, {}};
  for (size_t node = 0; node < nodes; ++node) {
    Table share = DealColumns(table, node, nodes);
    RETURN_IF_ERROR(AddShare(share, data));
  }
  return data;
}

// The files' own names, where those will do.
std::vector<std::string> NamesOfFiles(const std::vector<std::string>& files) {
  std::vector<std::string> names;
  for (const Path file : files)
    names.push_back((file.extension() == ".gz" ? file.stem() : file).stem());
  return CheckNodeNames(names).ok() ? names : NumberedNodeNames(files.size());
}

StatusOr<LocalData> Gather(const std::vector<std::string>& files, const InputOptions& input) {
  LocalData data{{NamesOfFiles(files), /*dealt=*/false}, {}, {}};
  IdIndex rows;
  IdIndex columns;
  std::string shared_column;
  for (const std::string& file : files) {
    ASSIGN_OR_RETURN(Table table, ReadTable(file, input));
    for (const std::string& id : table.row_ids) rows.Add(id);
    for (const std::string& id : table.column_ids) {
      const size_t known = columns.size();
      if (columns.Add(id) < known) shared_column = id;
    }
    RETURN_IF_ERROR(AddShare(table, data));
  }
  if (!shared_column.empty()) {
    Warn(
        "several files have a column {}; each is its node's own, so query it through that node's "
        "folder",
        Quote(shared_column));
  }
  data.catalogue = std::move(rows).TakeIds();
  return data;
}

}  // namespace

StatusOr<File> MemoryFile(std::string_view contents) {
  File file(memfd_create("fedmc", MFD_CLOEXEC), "a file in memory");
  if (file.descriptor() < 0) return FileError("create", file.path());
  RETURN_IF_ERROR(file.Write(contents));
  return file;
}

std::vector<std::string> NumberedNodeNames(size_t count) {
  std::vector<std::string> names = NumberedIds(count);
  for (std::string& name : names) name.insert(0, "node");
  return names;
}

StatusOr<LocalData> LoadLocalData(const std::vector<std::string>& files, int nodes,
                                  const InputOptions& input) {
  if (files.size() == 1) return Deal(files[0], nodes > 0 ? nodes : 2, input);
  if (nodes > 0 && static_cast<size_t>(nodes) != files.size()) {
    return InputError("--nodes is {}, but each of the {} files makes a node; leave it out", nodes,
                      files.size());
  }
  return Gather(files, input);
}

}  // namespace fedmc
