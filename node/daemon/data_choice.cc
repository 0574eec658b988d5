#include "node/daemon/data_choice.h"

#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "node/input/reader.h"
#include "node/validation/data_checks.h"

namespace fedmc {
namespace {

std::string CodeOf(const std::string& run_id) { return run_id.substr(0, 8); }

struct LastGood {
  Table table;
  DataRecord record;
  bool ranks = false;
};

std::optional<LastGood> LoadLastGood(const Path& series) {
  std::vector<Path> runs = series.empty() ? std::vector<Path>() : RunsOf(series);
  for (; !runs.empty(); runs.pop_back()) {
    const Path& run = runs.back();
    if (!Exists(run / kSummaryFile) || !Exists(run / kEntriesFile) || Exists(run / kRolledBackFile))
      continue;
    DataRecord record = DataRecord::Of(run);
    if (record.IsSuspect()) continue;
    StatusOr<Table> table = LoadTable(run / kEntriesFile);
    if (!table.ok())
      Warn("{}; looking for earlier entries to compare with", Message(table.status()));
    if (!table.ok() || table->data.entries() == 0) continue;
    return LastGood{*std::move(table), std::move(record),
                    TextAt(SummaryOf(run), "task") == "ranking"};
  }
  return std::nullopt;
}

// Also gives `record` its turnover.
Fault Compare(const LastGood& last, const Table& table, DataRecord& record) {
  std::optional<Table> known;
  if (last.record.skips_rows)
    AdoptCatalogue(last.table.row_ids, /*skip_unknown=*/true, known.emplace(table)).IgnoreError();
  const FilePair files(last.table, known ? *known : table);
  record.turnover = last.record.turnover == "high" || HasLostEntries(files) ? "high" : "low";
  return FindDataFault(files, {last.record.turnover == "low", last.ranks});
}

void WarnOfFewerEntries(const NodeConfig& config, const Path& series, const Table& table,
                        const EventLog& events) {
  const double earlier = NumberAt(SummaryOf(series / kLatestLink), "entries").value_or(0);
  if (2 * static_cast<double>(table.data.entries()) >= earlier) return;
  events.Record(Severity::kWarning, "fewer_entries", 0, "",
                fmt::format("{} has {}, and had {:.0f} in the last run", config.data,
                            Count(table.data.entries(), "entry", "entries"), earlier));
}

ChosenData StandIn(LastGood last, const std::string& fault, const std::string& advice,
                   const EventLog& events) {
  last.record.stands_in = true;
  last.record.fault = fault;
  events.Record(
      Severity::kWarning, "bad_data", 0, "",
      fmt::format(
          "{}. This node takes part with its last good entries, from a file of {} UTC. {}", fault,
          absl::FormatTime("%Y-%m-%d %H:%M", last.record.modified, absl::UTCTimeZone()), advice));
  return {std::move(last.table), std::move(last.record)};
}

}  // namespace

Json DataRecord::ToJson() const {
  Json stored{{"source", stands_in ? "last_good" : "file"},
              {"code", code},
              {"modified", Timestamp(modified)},
              {"skips_rows", skips_rows}};
  if (!turnover.empty()) stored["turnover"] = turnover;
  if (!fault.empty()) stored["fault"] = fault;
  return stored;
}

DataRecord DataRecord::Of(const Path& run) {
  Json summary = SummaryOf(run);
  const Json& stored = summary["data"];
  DataRecord record{TextAt(stored, "source") == "last_good", TextAt(stored, "fault"),
                    /*changed=*/false, TextAt(stored, "code")};
  if (record.code.empty()) record.code = CodeOf(TextAt(summary, "run_id"));
  if (!absl::ParseTime(absl::RFC3339_full, TextAt(stored, "modified"), &record.modified, nullptr))
    record.modified = FinishOfRun(run);
  record.turnover = TextAt(stored, "turnover");
  record.skips_rows = NumberAt(summary, "skipped_entries") > 0 ||
                      (stored.contains("skips_rows") && stored["skips_rows"] == true);
  return record;
}

StatusOr<ChosenData> ChooseData(const NodeConfig& config, const RunTerms& terms,
                                const EventLog& events) {
  DataRecord record{.code = CodeOf(terms.run_id), .modified = ModificationOf(config.data)};
  InputOptions input = config.input;
  input.threads = config.threads;
  StatusOr<Table> table =
      terms.data_fault.empty() ? ReadTable(config.data, input) : InputError("{}", terms.data_fault);
  std::optional<LastGood> last = LoadLastGood(terms.series);
  if (!table.ok()) {
    if (!last) return table.status();
    return StandIn(*std::move(last), Message(table.status()), "Mend the file before the next run",
                   events);
  }
  Info("read {} in {} from {}; computing with {}", Count(table->data.entries(), "entry", "entries"),
       Count(table->data.columns(), "column"), config.data, Count(config.Threads(), "thread"));
  if (!terms.series.empty()) WarnOfFewerEntries(config, terms.series, *table, events);
  if (!last) return ChosenData{*std::move(table), record};
  const Fault found = Compare(*last, *table, record);
  if (!found) return ChosenData{*std::move(table), record, true};

  const std::string fault = fmt::format("{}: {}", config.data, *found);
  const std::string& code = last->record.code;
  if (config.accept_change == "always" || config.accept_change == code) {
    events.Record(Severity::kInfo, "accepted_change", 0, "", fault + "; accept_change allows that");
    record.changed = true;
    record.turnover = last->record.turnover;
    return ChosenData{*std::move(table), record, true};
  }
  const std::string advice = fmt::format(
      "If the change is real, put `accept_change: {0}` in node.yaml, or pass --accept-change {0}",
      code);
  if (!terms.is_private) return StandIn(*std::move(last), fault, advice, events);
  // One column can tip a check, so what the center sees must not follow from its outcome.
  record.fault = fault;
  events.Record(Severity::kWarning, "bad_data", 0, "",
                fmt::format("{}. A private job must use it all the same, but its model will not "
                            "become `latest`. {}",
                            fault, advice));
  return ChosenData{*std::move(table), record};
}

}  // namespace fedmc
