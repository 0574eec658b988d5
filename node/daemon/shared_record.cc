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

bool SharedRecord::HasDraftOf(const std::string& run_id) const {
  const Path draft = series_ / kDraftFolder;
  return !run_id.empty() && Exists(draft / kSharedEntriesFile) &&
         TextAt(ReadJsonFile(draft / kJoinedFile).value_or(Json::object()), "run_id") == run_id;
}

Status SharedRecord::SettleEarlierDraft(const std::string& summed) const {
  if (HasDraftOf(summed)) {
    ASSIGN_OR_RETURN(Table draft, LoadTableIn(series_ / kDraftFolder));
    RETURN_IF_ERROR(SaveTableIn(series_, draft));
  }
  return RemoveTableIn(series_ / kDraftFolder);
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

Status SharedRecord::SaveDraft(Table& table) const {
  const Path draft = series_ / kDraftFolder;
  RETURN_IF_ERROR(MakeFolder(draft));
  if (!HasDraftOf(run_id_)) RETURN_IF_ERROR(RemoveTableIn(draft));
  RETURN_IF_ERROR(WriteJsonFile(draft / kJoinedFile, {{"run_id", run_id_}}));
  return SaveTableIn(draft, table);
}

Status SharedRecord::AdoptDraft(const Model& model) const {
  if (!HasDraftOf(run_id_)) return OkStatus();
  ASSIGN_OR_RETURN(Table draft, LoadTableIn(series_ / kDraftFolder));
  if (!model.shared.withholding.rows.empty()) {
    ASSIGN_OR_RETURN(const std::optional<Table> earlier, Load(draft));
    draft = Changes(earlier ? *earlier : NoEntriesIn(draft.row_ids), draft, /*ranked=*/false)
                .WithoutGainsIn(WithheldBy(model, draft.row_ids));
  }
  RETURN_IF_ERROR(SaveTableIn(series_, draft));
  return RemoveTableIn(series_ / kDraftFolder);
}

Status SharedRecord::Remove() const {
  RETURN_IF_ERROR(SettleEarlierDraft(""));
  return RemoveTableIn(series_);
}

}  // namespace fedmc::node
