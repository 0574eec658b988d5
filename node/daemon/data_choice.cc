#include "node/daemon/data_choice.h"

#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "node/families/families.h"
#include "node/input/persons.h"
#include "node/model/model.h"
#include "node/reading/reader.h"
#include "node/validation/data_checks.h"
#include "node/variables/categories.h"
#include "node/variables/draft.h"
#include "node/variables/typing.h"

namespace fedmc::node {
namespace {

std::string CodeOf(const std::string& run_id) { return run_id.substr(0, 8); }

struct LastGood {
  Table table;
  DataRecord record;
  bool ranks = false;
  bool held_back = false;
};

bool Ranks(const Path& run) {
  if (const std::string task = TextAt(SummaryOf(run), "task"); !task.empty())
    return task == "ranking";
  const StatusOr<Model> model = LoadModel(run / kModelFile);
  return model.ok() && FamilyOf(*model).traits().reads_interactions;
}

std::optional<LastGood> LoadEntriesOf(const Path& run) {
  if (!Exists(run / kEntriesFile)) return std::nullopt;
  StatusOr<Table> table = LoadTable(run / kEntriesFile);
  if (!table.ok()) Warn("{}; those entries are passed over", Message(table.status()));
  if (!table.ok() || table->data.entries() == 0) return std::nullopt;
  return LastGood{*std::move(table), DataRecord::Of(run), Ranks(run), Exists(run / kHeldBackFile)};
}

std::optional<LastGood> LoadLastGood(const Path& series, bool even_if_suspect) {
  std::vector<Path> runs = series.empty() ? std::vector<Path>() : RunsOf(series);
  // The newest, since a code that has been used must not work again after a rollback.
  std::string code;
  for (; !runs.empty(); runs.pop_back()) {
    const Path& run = runs.back();
    if (!Exists(run / kSummaryFile)) continue;
    const DataRecord record = DataRecord::Of(run);
    // A refresh is there only if its file passed the checks.
    if (even_if_suspect ? IsRefresh(run) : record.suspect) continue;
    if (code.empty()) code = record.code;
    std::optional<LastGood> last =
        Exists(run / kRolledBackFile) ? std::nullopt : LoadEntriesOf(run);
    if (!last) continue;
    last->record.code = code;
    return last;
  }
  return std::nullopt;
}

// Also gives `record` its history.
Fault Compare(const LastGood& last, const Table& table, DataRecord& record) {
  std::optional<Table> known;
  if (last.record.skips_rows)
    AdoptCatalogue(last.table.row_ids, /*skip_unknown=*/true, known.emplace(table)).IgnoreError();
  const FilePair files(last.table, known ? *known : table);
  const DataRecord& then = last.record;
  const DataHistory now = HistoryOf(files);
  record.keeps_entries = then.keeps_entries.value_or(true) && now.keeps_entries;
  record.keeps_values = then.keeps_values.value_or(true) && now.keeps_values;
  return FindDataFault(files, {then.keeps_entries == true, then.keeps_values == true, last.ranks});
}

void WarnOfFewerEntries(const NodeConfig& config, const Path& series, const Table& table,
                        const EventLog& events) {
  const double earlier = NumberAt(SummaryOf(series / kLatestLink), "entries").value_or(0);
  if (2 * static_cast<double>(table.data.entries()) >= earlier) return;
  events.Record(Severity::kWarning, "fewer_entries", 0, "",
                fmt::format("{} has {}, and had {:.0f} in the last run", config.DataName(),
                            Count(table.data.entries(), "entry", "entries"), earlier));
}

ChosenData StandIn(LastGood last, const std::string& fault, const std::string& advice,
                   const EventLog& events) {
  last.record.stands_in = true;
  last.record.fault = fault;
  last.record.accepted.clear();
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
  if (keeps_entries) stored["keeps_entries"] = *keeps_entries;
  if (keeps_values) stored["keeps_values"] = *keeps_values;
  if (suspect) stored["suspect"] = true;
  if (!accepted.empty()) stored["accepted"] = accepted;
  if (!fault.empty()) stored["fault"] = fault;
  return stored;
}

DataRecord DataRecord::Of(const Path& run) {
  Json summary = SummaryOf(run);
  const Json& stored = summary["data"];
  DataRecord record{TextAt(stored, "source") == "last_good", TextAt(stored, "fault"),
                    TextAt(stored, "accepted"), TextAt(stored, "code")};
  if (record.code.empty()) record.code = CodeOf(TextAt(summary, "run_id"));
  if (!absl::ParseTime(absl::RFC3339_full, TextAt(stored, "modified"), &record.modified, nullptr))
    record.modified = FinishOfRun(run);
  const auto flag = [&](const char* key) {
    return stored.contains(key) ? std::optional(stored[key] == true) : std::nullopt;
  };
  record.skips_rows = NumberAt(summary, "skipped_entries") > 0 || flag("skips_rows") == true;
  record.suspect = flag("suspect") == true;
  record.keeps_entries = flag("keeps_entries");
  record.keeps_values = flag("keeps_values");
  return record;
}

StatusOr<ChosenData> ChooseData(const NodeConfig& config, const RunTerms& terms,
                                StatusOr<Table> table, const Forgotten& forgotten,
                                const EventLog& events) {
  DataRecord record{.code = CodeOf(terms.run_id), .modified = ModificationOf(config.data)};
  if (const size_t dropped = table.ok() ? forgotten.DropFrom(*table) : 0; dropped > 0) {
    events.Record(
        Severity::kInfo, "forgotten", 0, "",
        fmt::format("left out {} that `fedmc forget` has named", Count(dropped, "column")));
  }
  // In a private job, not even the choice of a stand-in may follow from a check.
  std::optional<LastGood> last = LoadLastGood(terms.series, !table.ok() && terms.is_private);
  if (last) forgotten.DropFrom(last->table);
  if (!table.ok()) {
    if (!last || terms.is_refresh) return table.status();
    return StandIn(*std::move(last), Message(table.status()), "Mend the file before the next run",
                   events);
  }
  Info("read {} in {} from {}; computing with {}", Count(table->data.entries(), "entry", "entries"),
       Count(table->data.columns(), "column"), config.DataName(),
       Count(config.Threads(), "thread"));
  if (!terms.series.empty()) WarnOfFewerEntries(config, terms.series, *table, events);
  if (!last) return ChosenData{*std::move(table), record};
  if (!terms.is_refresh) KeepEncodings(last->table.field_order.codebook, *table);
  Fault found = Compare(*last, *table, record);
  // A run would change its hold-out to suit, but a refresh has no search.
  if (!found && terms.is_refresh && last->table.times.entries() > 0 && table->times.entries() == 0)
    found = "its entries have no times, and the last good ones had";
  if (!found) return ChosenData{*std::move(table), record, true};
  // If the last file spoilt its model, this one may be its repair.
  if (const auto in_use =
          last->held_back ? LoadEntriesOf(LatestRunOr(terms.series)) : std::nullopt) {
    if (DataRecord repaired = record; !Compare(*in_use, *table, repaired))
      return ChosenData{*std::move(table), repaired, true};
  }

  const std::string fault = fmt::format("{}: {}", config.DataName(), *found);
  const std::string& code = last->record.code;
  if (config.accept_change == "always" || config.accept_change == code) {
    events.Record(Severity::kInfo, "accepted_change", 0, "", fault + "; accept_change allows that");
    // What the earlier files did says little of those to come.
    record = {.accepted = fault, .code = record.code, .modified = record.modified};
    return ChosenData{*std::move(table), record, true};
  }
  const std::string advice = fmt::format(
      "If the change is real, put `accept_change: {0}` in node.yaml, or pass --accept-change {0}",
      code);
  if (terms.is_refresh) return InputError("{}. The model stays as it was. {}", fault, advice);
  if (!terms.is_private) return StandIn(*std::move(last), fault, advice, events);
  // One column can tip a check, so what the center sees must not follow from its outcome.
  record.fault = fault;
  record.suspect = true;
  events.Record(Severity::kWarning, "bad_data", 0, "",
                fmt::format("{}. A private job must use it all the same, but its model will not "
                            "become `latest`. {}",
                            fault, advice));
  return ChosenData{*std::move(table), record};
}

StatusOr<std::optional<RowFeatures>> ChooseFeatures(const NodeConfig& config, const RunTerms& terms,
                                                    const Table& table, const EventLog& events) {
  if (config.row_features.empty()) return std::optional<RowFeatures>();
  StatusOr<RowFeatures> features = ReadRowFeaturesFor(config.row_features, table.row_ids);
  if (features.ok()) return std::optional(*std::move(features));
  if (terms.series.empty()) return features.status();
  events.Record(Severity::kWarning, "bad_features", 0, "",
                Message(features.status()) +
                    (terms.is_refresh ? ". This refresh keeps the earlier features"
                                      : ". This run goes on without the rows' features"));
  return std::optional<RowFeatures>();
}

}  // namespace fedmc::node
