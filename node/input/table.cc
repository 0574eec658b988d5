#include "node/input/table.h"

#include <algorithm>
#include <functional>

#include "common/base/huge_pages.h"
#include "common/base/text.h"
#include "node/input/id_index.h"

namespace fedmc {
namespace {

bool IsConsistent(const Table& table) {
  const SparseColumns& data = table.data;
  if (data.starts.size() != table.column_ids.size() + 1 || data.starts.front() != 0 ||
      data.starts.back() != data.entries() || data.rows.size() != data.entries() ||
      !std::is_sorted(data.starts.begin(), data.starts.end()) || !AllFinite(data.values)) {
    return false;
  }
  for (size_t k = 0; k < data.columns(); ++k) {
    const uint32_t* begin = data.rows.data() + data.starts[k];
    const uint32_t* end = data.rows.data() + data.starts[k + 1];
    if (begin == end) continue;
    if (end[-1] >= table.row_ids.size() ||
        std::adjacent_find(begin, end, std::greater_equal()) != end) {
      return false;
    }
  }
  return true;
}

}  // namespace

void FieldOrder::Persist(Archive& archive) {
  archive.Field("positions", positions);
  archive.Field("names", names);
  archive.Field("field_count", field_count);
}

void Table::Persist(Archive& archive) {
  archive.Field("row_ids", row_ids);
  archive.Field("column_ids", column_ids);
  archive.Field("starts", data.starts);
  archive.Field("rows", data.rows);
  archive.Field("values", data.values);
  archive.Field("field_order", field_order);
}

Status SaveTable(const Path& path, Table& table) {
  return SaveArchive(path, kEntriesFormat, [&](Archive& archive) { table.Persist(archive); });
}

StatusOr<Table> LoadTable(const Path& path) {
  Table table;
  RETURN_IF_ERROR(
      LoadArchive(path, kEntriesFormat, [&](Archive& archive) { table.Persist(archive); }));
  if (!IsConsistent(table)) return InputError("cannot load {}: it is damaged", path.string());
  return table;
}

StatusOr<uint64_t> AdoptCatalogue(const Ids& catalogue, bool skip_unknown, Table& table) {
  if (table.row_ids == catalogue) return 0;
  const std::vector<uint32_t> places = IdIndex(catalogue).FindAll(table.row_ids);
  SparseColumns& data = table.data;
  const auto unknown = std::find_if(data.rows.begin(), data.rows.end(),
                                    [&](uint32_t row) { return places[row] == kUnknownId; });
  if (unknown != data.rows.end() && !skip_unknown) {
    return InputError(
        "the row id {} is not in the agreed catalogue, which starts with {}; check "
        "the field order with `fedmc check`, or pass --skip-unknown-rows",
        Quote(table.row_ids[*unknown]), Quote(catalogue.front()));
  }
  uint64_t kept = 0;
  uint64_t e = 0;
  for (size_t k = 0; k < data.columns(); ++k) {
    for (; e < data.starts[k + 1]; ++e) {
      if (places[data.rows[e]] == kUnknownId) continue;
      data.rows[kept] = places[data.rows[e]];
      data.values[kept++] = data.values[e];
    }
    data.starts[k + 1] = kept;
  }
  data.rows.resize(kept);
  data.values.resize(kept);
  data.parts.clear();
  data.SortColumns();
  table.row_ids = catalogue;
  return e - kept;
}

Table DealColumns(const Table& table, size_t share, size_t shares) {
  const SparseColumns& all = table.data;
  Table dealt{table.row_ids, {}, {}, table.field_order};
  SparseColumns& data = dealt.data;
  for (size_t k = share; k < all.columns(); k += shares) {
    dealt.column_ids.push_back(table.column_ids[k]);
    data.starts.push_back(data.starts.back() + all.Column(k).size());
  }
  ReserveHuge(data.starts.back(), data.rows);
  ReserveHuge(data.starts.back(), data.values);
  for (size_t k = share; k < all.columns(); k += shares) {
    const auto [begin, end] = all.Column(k);
    data.rows.insert(data.rows.end(), all.rows.data() + begin, all.rows.data() + end);
    data.values.insert(data.values.end(), all.values.data() + begin, all.values.data() + end);
  }
  return dealt;
}

}  // namespace fedmc
