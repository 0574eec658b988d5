#include "node/exposure/rehearsal.h"

#include <algorithm>

#include "common/base/log.h"
#include "common/time/timeline.h"
#include "node/alone/fit_alone.h"
#include "node/input/row_times.h"
#include "node/screening/working_entries.h"
#include "node/upkeep/changes.h"
#include "node/variables/encoding.h"
#include "node/variables/level_coding.h"

namespace fedmc::node {
namespace {

// Gives `table` the rows that a center would, and the numbers that a fit sees.
Status PrepareAsANode(const JobOptions& job, Table& table) {
  Ids rows = WithLevelRows(table.field_order.codebook, table.row_ids);
  TimeReading reading = TimeReading::kNone;
  if (job.may_use_time()) {
    ASSIGN_OR_RETURN(reading,
                     ChooseTimeReading(rows, job.insists_on_time(), table.field_order.dates));
    PutInOrder(reading, rows);
  }
  RETURN_IF_ERROR(AdoptTimes(rows, reading, /*skip_unknown=*/false, table).status());
  if (job.transform == "log") RETURN_IF_ERROR(CheckTransform(table));
  table.holds_out_latest = job.hold_out == "auto";
  if (table.field_order.codebook.Encodes()) table = Encoded(table);
  table.sheet = {};
  return OkStatus();
}

// The columns of the members, of the strangers, and of the members with the strangers who join.
struct Cast {
  std::vector<uint32_t> members;
  std::vector<uint32_t> strangers;
  std::vector<uint32_t> later;
};

// Where few columns are long series, the measure needs no strangers, and could spare none.
Cast CastOf(const Table& table) {
  constexpr size_t kOneIn = 5;
  constexpr size_t kNewcomers = 30;
  const size_t columns = table.column_ids.size();
  const size_t rows = table.row_ids.size();
  const bool are_series = table.field_order.time_reading != TimeReading::kNone ||
                          (rows > columns && 2 * table.data.entries() > rows * columns);
  Cast cast;
  size_t person = 0;
  for (const std::vector<uint32_t>& own : table.notes.People(columns)) {
    const bool is_stranger = ++person % kOneIn == 0 && !are_series;
    std::ranges::copy(own, std::back_inserter(is_stranger ? cast.strangers : cast.members));
    if (!is_stranger || person <= kOneIn * kNewcomers)
      std::ranges::copy(own, std::back_inserter(cast.later));
  }
  for (auto* some : {&cast.members, &cast.strangers, &cast.later}) std::ranges::sort(*some);
  return cast;
}

}  // namespace

StatusOr<Exposure> RehearseExposure(Table table, JobOptions job, bool holds_changes, int threads) {
  const GatheredWarnings said_by_the_fits;
  job.of_records = table.field_order.transposed;
  job.checks_warm_start = true;
  RETURN_IF_ERROR(PrepareAsANode(job, table));
  const TimeReading reading = table.field_order.time_reading;
  const Cast cast = CastOf(table);
  const Table members = TakeColumns(table, cast.members);
  methods::Snapshot last;
  ASSIGN_OR_RETURN(const Model first, FitAlone(job, members, reading, threads, nullptr, &last));
  const SparseColumns entries = EntriesInSharedRows(first, members);
  const SparseColumns strangers = EntriesInSharedRows(first, TakeColumns(table, cast.strangers));
  Exposure found = MeasureExposure(first, entries, threads, &strangers);
  if (cast.strangers.empty() || found.shares_nothing) return found;

  const Table later = TakeColumns(table, cast.later);
  Table summed = later;
  if (holds_changes) {
    const Table shared = Changes(NoEntriesIn(table.row_ids), members, found.of_lists)
                             .WithoutGainsIn(first.shared.withholding.Marks(table.row_ids.size()));
    const Changes changes(shared, later, found.of_lists);
    summed = changes.Apply(WaitingAfter(changes.Count(), job.min_row_columns)).table;
  }
  ASSIGN_OR_RETURN(const Model second,
                   FitAlone(job, std::move(summed), reading, threads, nullptr, &last));
  found.has_earlier_run = true;
  found.changes = SortChanges(first, entries, second, EntriesInSharedRows(second, later));
  return found;
}

}  // namespace fedmc::node
