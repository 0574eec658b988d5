#include "node/daemon/shared_entries.h"

#include <algorithm>

#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "node/families/families.h"
#include "node/input/id_index.h"
#include "node/input/row_times.h"
#include "node/query/node_result.h"

namespace fedmc::node {
namespace {

// For each of `rows`.
std::vector<bool> WithheldBy(const Model& model, const Ids& rows) {
  const std::vector<bool> withheld = model.shared.withholding.Marks(model.row_ids.size());
  std::vector<bool> marks;
  for (const uint32_t j : IdIndex(model.row_ids).FindAll(rows))
    marks.push_back(j != kUnknownId && withheld[j]);
  return marks;
}

// What the last run without noise shared, if it let no change wait. Whether its model went into use
// makes no difference, since the other parties have it.
std::optional<Table> EntriesOfLastRun(const Path& series) {
  for (std::vector<Path> runs = RunsOf(series); !runs.empty(); runs.pop_back()) {
    const Path& run = runs.back();
    if (IsRefresh(run) || !Exists(run / kSummaryFile) || SummaryOf(run).contains("epsilon"))
      continue;
    const StatusOr<Model> model = LoadModel(run / kModelFile);
    StatusOr<Table> table = model.ok() ? LoadFittedTable(run, *model) : model.status();
    if (!table.ok()) break;
    const std::vector<bool> withheld = WithheldBy(*model, table->row_ids);
    return WithoutEntriesIn(withheld, *std::move(table));
  }
  return std::nullopt;
}

Table WithoutEntries(const Table& table) { return {table.row_ids, {}, {}, {}}; }

}  // namespace

StatusOr<std::optional<Table>> SharedEntries::LoadRecord(const Table& today) const {
  std::optional<Table> record;
  if (series_.empty()) return record;
  const Path file = series_ / kSharedEntriesFile;
  if (Exists(file)) {
    StatusOr<Table> stored = LoadTable(file);
    if (!stored.ok())
      return InputError("{}. Remove it to go on; the changes that wait are then shared at once",
                        Message(stored.status()));
    record = *std::move(stored);
  } else {
    record = EntriesOfLastRun(series_);
  }
  if (!record) return record;
  forgotten_.DropFrom(*record);
  const FieldOrder& order = today.field_order;
  if (!AdoptTimes(today.row_ids, order.time_reading, /*skip_unknown=*/true, *record, order.dates)
           .ok())
    record.reset();
  return record;
}

Status SharedEntries::SaveRecord(Table& table) const {
  ASSIGN_OR_RETURN(ReplacementFile output,
                   ReplacementFile::Open(series_ / kSharedEntriesFile, Access::kOwnerOnly));
  RETURN_IF_ERROR(WriteTable(output.file(), table));
  return output.Commit();
}

StatusOr<Sums> SharedEntries::Count(const Request& request, const Table& today) const {
  ASSIGN_OR_RETURN(const std::optional<Table> record, LoadRecord(today));
  Sums sums = ZeroSums(request);
  sums.rows = Changes(record ? *record : WithoutEntries(today), today)
                  .Count(request.model.treatment.ranked);
  kNodesWithoutRecord.In(sums) = record ? 0 : 1;
  return sums;
}

void SharedEntries::Reset() {
  work_.reset();
  table_ = {};
  waiting_.reset();
}

// The same `waiting` applied to the new record changes nothing, so a restart does no harm.
StatusOr<uint64_t> SharedEntries::Hold(std::vector<Waiting> waiting, bool log, const Table& today,
                                       uint64_t seed, int threads) {
  Reset();
  Changes::Shared shared;
  if (!waiting.empty()) {
    ASSIGN_OR_RETURN(const std::optional<Table> record, LoadRecord(today));
    shared = Changes(record ? *record : WithoutEntries(today), today)
                 .Apply(waiting, log ? -1 : -INFINITY);
    if (!series_.empty()) RETURN_IF_ERROR(SaveRecord(shared.table));
  } else if (const Path file = series_ / kSharedEntriesFile;
             !series_.empty() && Exists(file) && std::remove(file.c_str()) != 0) {
    return FileError("remove", file);
  }
  waiting_ = std::move(waiting);
  log_ = log;
  if (shared.waiting == 0) return 0;
  table_ = std::move(shared.table);
  Workspace& work = work_.emplace(table_, seed, threads, ObjectiveOf);
  if (today.field_order.time_reading != TimeReading::kNone) work.entries.HoldOutGapsOf(today);
  return shared.waiting;
}

Status SharedEntries::Settle(const Model& model) const {
  const Path file = series_ / kSharedEntriesFile;
  if (series_.empty() || !Exists(file) || model.shared.withholding.rows.empty()) return OkStatus();
  ASSIGN_OR_RETURN(Table record, LoadTable(file));
  const std::vector<bool> withheld = WithheldBy(model, record.row_ids);
  record = WithoutEntriesIn(withheld, std::move(record));
  return SaveRecord(record);
}

}  // namespace fedmc::node
