#include "node/daemon/shared_record.h"

#include <nlohmann/json.hpp>

#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "node/input/id_index.h"
#include "node/input/row_times.h"
#include "node/query/node_result.h"
#include "node/upkeep/changes.h"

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
    return Changes(NoEntriesIn(table->row_ids), *table, /*ranked=*/false)
        .WithoutGainsIn(WithheldBy(*model, table->row_ids));
  }
  return std::nullopt;
}

Status SaveTableIn(const Path& folder, Table& table) {
  ASSIGN_OR_RETURN(ReplacementFile output,
                   ReplacementFile::Open(folder / kSharedEntriesFile, Access::kOwnerOnly));
  RETURN_IF_ERROR(WriteTable(output.file(), table));
  return output.Commit();
}

Status RemoveTableIn(const Path& folder) {
  const Path file = folder / kSharedEntriesFile;
  return !Exists(file) || std::remove(file.c_str()) == 0 ? OkStatus() : FileError("remove", file);
}

StatusOr<Table> LoadTableIn(const Path& folder) {
  StatusOr<Table> table = LoadTable(folder / kSharedEntriesFile);
  if (table.ok()) return table;
  return InputError("{}. Remove it to go on; the changes that wait are then shared at once",
                    Message(table.status()));
}

}  // namespace

Status SharedRecord::SettleEarlierDrafts(const std::string& summed) const {
  for (const Path& run : RunsOf(series_)) {
    if (run.filename() == run_.filename() || !Exists(run / kSharedEntriesFile)) continue;
    if (!summed.empty() &&
        TextAt(ReadJsonFile(run / kJoinedFile).value_or(Json::object()), "run_id") == summed) {
      ASSIGN_OR_RETURN(Table draft, LoadTableIn(run));
      RETURN_IF_ERROR(SaveTableIn(series_, draft));
    }
    RETURN_IF_ERROR(RemoveTableIn(run));
  }
  return OkStatus();
}

StatusOr<std::optional<Table>> SharedRecord::Load(const Table& like) const {
  std::optional<Table> record;
  if (Exists(series_ / kSharedEntriesFile)) {
    ASSIGN_OR_RETURN(record, LoadTableIn(series_));
  } else {
    record = EntriesOfLastRun(series_);
  }
  if (!record) return record;
  forgotten_.DropFrom(*record);
  const FieldOrder& order = like.field_order;
  if (!AdoptTimes(like.row_ids, order.time_reading, /*skip_unknown=*/true, *record, order.dates)
           .ok())
    record.reset();
  return record;
}

Status SharedRecord::SaveDraft(Table& table) const { return SaveTableIn(run_, table); }

Status SharedRecord::AdoptDraft(const Model& model) const {
  if (!Exists(run_ / kSharedEntriesFile)) return OkStatus();
  ASSIGN_OR_RETURN(Table draft, LoadTableIn(run_));
  if (!model.shared.withholding.rows.empty()) {
    ASSIGN_OR_RETURN(const std::optional<Table> earlier, Load(draft));
    draft = Changes(earlier ? *earlier : NoEntriesIn(draft.row_ids), draft, /*ranked=*/false)
                .WithoutGainsIn(WithheldBy(model, draft.row_ids));
  }
  RETURN_IF_ERROR(SaveTableIn(series_, draft));
  return RemoveTableIn(run_);
}

Status SharedRecord::Remove() const {
  RETURN_IF_ERROR(SettleEarlierDrafts(""));
  return RemoveTableIn(series_);
}

}  // namespace fedmc::node
