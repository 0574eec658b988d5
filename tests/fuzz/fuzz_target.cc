// Feeds arbitrary bytes to the readers and to the model file. Any input may be refused; what is
// accepted must be consistent.
#include <sys/mman.h>

#include <cstdlib>

#include "common/base/bytes.h"
#include "common/base/text.h"
#include "common/files/checksum.h"
#include "common/time/timeline.h"
#include "node/families/families.h"
#include "node/input/id_index.h"
#include "node/input/row_times.h"
#include "node/kernel/kernel.h"
#include "node/model/model.h"
#include "node/reading/reader.h"
#include "node/variables/advice.h"
#include "node/variables/codebook_file.h"
#include "tests/fuzz/fuzz_target.h"
#include "tests/support/namespaces.h"

namespace fedmc {
namespace {

void Require(bool condition) {
  if (!condition) std::abort();
}

void CheckTable(const Table& table, bool from_text) {
  Require(table.data.columns() == table.column_ids.size() && AllFinite(table.data.values));
  for (const uint32_t row : table.data.rows) Require(row < table.row_ids.size());
  Require(table.sheet.IsConsistent() && AllFinite(TotalsOf(table).values));
  if (!from_text) return;
  for (const Ids* ids : {&table.row_ids, &table.column_ids}) {
    Require(IdIndex(*ids).size() == ids->size());
    for (const std::string& id : *ids) Require(!id.empty() && IsValidUtf8(id));
  }
}

// However its ids are read as times, a table fits the catalogue that they make.
void CheckTimes(Table table) {
  Ids catalogue = table.row_ids;
  const StatusOr<TimeReading> reading = ChooseTimeReading(catalogue, true, TimeReading::kNone);
  if (!reading.ok()) return;
  PutInOrder(*reading, catalogue);
  table.field_order.dates = *reading;
  if (AdoptTimes(catalogue, *reading, false, table).ok()) CheckTable(table, /*from_text=*/true);
}

void Exercise(std::string bytes) {
  // With a true checksum, a mutation reaches the code behind that check.
  const bool archive = bytes.starts_with(kArchiveMagic) && bytes.size() > 16;
  if (archive) {
    bytes.resize(bytes.size() - sizeof(uint64_t));
    bytes += BytesOf(Hash(bytes));
  }
  const File file(memfd_create("fuzz", 0), "input");
  Require(file.Write(bytes).ok());
  const std::string path = fmt::format("/proc/self/fd/{}", file.descriptor());

  InputOptions options;
  options.layout = std::array{"", "", "long", "wide", "grid"}[bytes.size() % 5];
  if (bytes.size() % 13 < 2) options.layout = bytes.size() % 13 == 0 ? "lists" : "baskets";
  if (bytes.size() % 2 == 0) options.types = "auto";
  options.transpose = bytes.size() % 3 == 0;
  options.for_ranking = bytes.size() % 4 == 0;
  if (bytes.size() % 7 == 0) options.ignore = {"2"};
  if (bytes.size() % 11 == 0) options.id_fields = {"3", "1"};
  if (const StatusOr<Table> table = ReadTable(path, options); table.ok()) {
    CheckTable(*table, !archive);
    if (!archive) CheckTimes(*table);
    DoubtsAboutValues(*table);
    Require(AllFinite(Encoded(*table).data.values));
  }
  ReadQueries(path, options, {{1, 0, 2}, {"user", "item", "rating"}, 4}).IgnoreError();
  options.codebook = path;
  CodebookOf(options).IgnoreError();
  if (!archive) return LoadCatalogue(path).IgnoreError();
  if (const StatusOr<Model> model = LoadModel(path); model.ok()) {
    Require(Kernel(1, ObjectiveOf).Solve({{0, 1}, {0}, {1}, {}}, model->shared).columns() ==
            model->b.columns());
  }
}

}  // namespace
}  // namespace fedmc

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  fedmc::Exercise({data, data + size});
  return 0;
}
