#include "node/daemon/refresh.h"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/archive.h"
#include "common/files/latest_link.h"
#include "common/files/run_summary.h"
#include "common/files/series.h"
#include "common/tls/crypto.h"
#include "node/daemon/data_choice.h"
#include "node/daemon/node_data.h"
#include "node/daemon/node_folder.h"
#include "node/daemon/notices.h"
#include "node/daemon/promotion.h"
#include "node/families/families.h"
#include "node/input/id_index.h"
#include "node/local/learning/learn_stage.h"
#include "node/upkeep/node_homes.h"
#include "node/upkeep/refitted.h"

namespace fedmc::node {
namespace {

Path LastFinished(const Path& series) {
  const std::vector<Path> runs = RunsOf(series);
  const auto last = std::find_if(runs.rbegin(), runs.rend(),
                                 [](const Path& run) { return Exists(run / kSummaryFile); });
  return last != runs.rend() ? *last : series;
}

// One node's part, from a new run of its series to that run's summary.
class NodeRefresh {
 public:
  NodeRefresh(NodeConfig config, const Path& home, const std::string& run_id)
      : config_(std::move(config)),
        home_(home),
        terms_{.series = SeriesOf(home), .run_id = run_id, .is_refresh = true} {}

  Status Begin(const Path& in_use) {
    ASSIGN_OR_RETURN(earlier_, EarlierFit::Load(in_use));
    ASSIGN_OR_RETURN(forgotten_, Forgotten::Of(home_));
    summary_ = SummaryOf(in_use);
    config_.name = TextAt(summary_, "node");
    if (!summary_.contains("refresh_of")) summary_["refresh_of"] = earlier_.model.run_id;
    RETURN_IF_ERROR(IsSeries(home_) ? RepairLatest(home_) : BeginRefreshes(home_));
    latest_ = LatestRunOr(terms_.series);
    ASSIGN_OR_RETURN(const Path run, AddRun(terms_.series));
    config_.out = run;
    RETURN_IF_ERROR(WriteJsonFile(run / kRefreshFile, {{"of", summary_["refresh_of"]}}));
    ASSIGN_OR_RETURN(NodeFolder folder, NodeFolder::Open(run, std::nullopt));
    folder_ = std::make_unique<NodeFolder>(std::move(folder));
    return OkStatus();
  }

  const Model& earlier() const { return earlier_.model; }
  const Forgotten& forgotten() const { return forgotten_; }

  StatusOr<Table> Read(const Forgotten& unnamed) const {
    NodeConfig config = config_;
    config.input.for_ranking = FamilyOf(earlier()).traits().reads_interactions;
    return ReadNodeData(config, unnamed, &earlier().field_order);
  }

  // Notes what this refresh is made from. Returns whether the last run to finish was a refresh from
  // the same, which may since have been rolled back.
  StatusOr<bool> Repeats(const StatusOr<Table>& table) const {
    if (!table.ok()) return false;
    Checksum inputs;
    inputs.Add(DataDigest(*table));
    inputs.Add(BytesOf(table->times.values));
    if (!config_.row_features.empty()) inputs.Add(Timestamp(ModificationOf(config_.row_features)));
    const std::string digest = std::to_string(inputs.Value());
    RETURN_IF_ERROR(WriteJsonFile(Path(config_.out) / kRefreshFile,
                                  {{"of", summary_["refresh_of"]}, {"inputs", digest}}));
    const Path last = LastFinished(terms_.series);
    return TextAt(ReadJsonFile(last / kRefreshFile).value_or(Json::object()), "inputs") == digest;
  }

  void Abandon() {
    folder_ = nullptr;
    std::error_code stays;
    std::filesystem::remove_all(config_.out, stays);
  }

  // Returns the rows that the model lacks.
  StatusOr<Ids> Take(StatusOr<Table> table) {
    ASSIGN_OR_RETURN(data_, ChooseData(config_, terms_, std::move(table), forgotten_, events()));
    if (data_.table.data.entries() == 0)
      return InputError("{} has no entry for the node {}", config_.DataName(), Quote(config_.name));
    ASSIGN_OR_RETURN(features_, ChooseFeatures(config_, terms_, data_.table, events()));
    Table described{features_ ? features_->row_ids : Ids(), {}, {}, {}};
    StatusOr<Ids> rows = NewRowsOf(data_.table, earlier());
    if (!rows.ok()) return WithContext(rows.status(), config_.DataName());
    if (!HasStage() || earlier().field_order.time_reading != TimeReading::kNone) return rows;
    ASSIGN_OR_RETURN(const Ids unsold, NewRowsOf(described, earlier()));
    rows->insert(rows->end(), unsold.begin(), unsold.end());
    return rows;
  }

  // Returns whether the model may go into use.
  StatusOr<bool> Fit(const Ids& new_rows) {
    Table& table = data_.table;
    StatusOr<Refitted> fit = RefitTo(table, earlier_, new_rows, terms_.run_id, config_.Threads());
    if (!fit.ok()) return WithContext(fit.status(), config_.DataName());
    if (fit->blind) RETURN_IF_ERROR(folder_->SaveReview(fit->blind.value(), fit->errors));
    if (!fit->blind && !fit->errors.is_null()) RETURN_IF_ERROR(folder_->SaveErrors(fit->errors));
    ASSIGN_OR_RETURN(auto entries, folder_->WriteEntries(table, ""));
    RETURN_IF_ERROR(folder_->SaveResult(fit->model, std::move(entries)));
    for (const auto& [event, message] : fit->findings)
      events().Record(Severity::kWarning, event, 0, "", config_.name + ": " + message);
    for (const char* key : {"format_version", "run_id", "program_version", "rounds", "holdout",
                            "local", "validation", "chosen_round"})
      summary_.erase(key);
    summary_.update({{"rows", table.row_ids.size()},
                     {"columns", table.data.columns()},
                     {"entries", table.data.entries()},
                     {"skipped_entries", 0},
                     {"new_rows", new_rows.size()},
                     {"data", data_.record.ToJson()}});
    Table& fitted = fit->encoded ? fit->encoded.value() : table;
    // Unlike a run's, this model has a rival that needs no center, so it must not lose its stage.
    if (HasStage()) {
      ASSIGN_OR_RETURN(summary_["local"], LearnStageOf(*fit, fitted));
    }
    ASSIGN_OR_RETURN(
        summary_["validation"],
        ValidateModel(config_, terms_.series, std::move(fitted), data_.record, events(), 0));
    return !Exists(Path(config_.out) / kHeldBackFile);
  }

  // A rollback takes no lock, so that it never has to wait.
  Status CheckNoRollback() const {
    if (LatestRunOr(terms_.series) == latest_) return OkStatus();
    return InputError("{} was rolled back during the refresh, which is therefore dropped",
                      home_.string());
  }

  Status Finish(bool goes_live) {
    const Path run = config_.out;
    if (!goes_live && !Exists(run / kHeldBackFile))
      RETURN_IF_ERROR(
          WriteJsonFile(run / kHeldBackFile, {{"reason", "another node's was held back"}}));
    RETURN_IF_ERROR(folder_->WriteSummary(config_.name, summary_));
    events().Record(Severity::kInfo, "finished", 0, "",
                    "saved the refreshed model in " + config_.out);
    return goes_live ? MoveLatest(terms_.series, run) : OkStatus();
  }

  void End(const Status& outcome) const {
    if (folder_ == nullptr) return;
    events().RecordFailure(outcome, 0);
    const bool is_live = LatestRunOr(terms_.series) == config_.out;
    PruneRuns(terms_.series, std::max(config_.service.keep_runs, is_live ? 1 : 2), nullptr,
              /*only_refreshes=*/true);
  }

 private:
  const EventLog& events() const { return folder_->events(); }
  bool HasStage() const {
    return config_.local == "on" || (config_.local == "auto" && earlier_.stage != nullptr);
  }

  StatusOr<Json> LearnStageOf(Refitted& fit, Table& fitted) {
    RowDescriptions descriptions = features_ ? RowDescriptions::Of(*features_, fit.model.row_ids)
                                             : std::move(fit.descriptions);
    StatusOr<Json> report =
        LearnAndSaveStage({fit.model, std::move(fit.blind), fitted, std::move(descriptions),
                           HadPeers(summary_), config_.Threads(), std::move(fit.trend)},
                          config_.out);
    return report.ok() ? report : WithContext(report.status(), "the local stage");
  }

  NodeConfig config_;
  Path home_;
  Path latest_;  // when it began
  RunTerms terms_;
  EarlierFit earlier_;
  Forgotten forgotten_;
  Json summary_;
  std::unique_ptr<NodeFolder> folder_;
  ChosenData data_;
  std::optional<RowFeatures> features_;
};

// A person goes to the node that has any of their columns, or else to the one that has fewest.
std::vector<Table> DealTo(const std::vector<NodeRefresh>& nodes, const Table& table) {
  std::vector<size_t> owners(table.column_ids.size(), SIZE_MAX);
  for (size_t i = 0; i < nodes.size(); ++i) {
    const std::vector<uint32_t> known =
        IdIndex(nodes[i].earlier().column_ids).FindAll(table.column_ids);
    for (size_t k = 0; k < known.size(); ++k) owners[k] = known[k] != kUnknownId ? i : owners[k];
  }
  std::vector<std::vector<uint32_t>> columns(nodes.size());
  for (const std::vector<uint32_t>& person : table.notes.People(owners.size())) {
    size_t owner = SIZE_MAX;
    for (const uint32_t k : person) owner = std::min(owner, owners[k]);
    if (owner == SIZE_MAX)
      owner = std::ranges::min_element(columns, {}, &std::vector<uint32_t>::size) - columns.begin();
    columns[owner].insert(columns[owner].end(), person.begin(), person.end());
  }
  std::vector<Table> tables;
  for (std::vector<uint32_t>& own : columns) {
    std::ranges::sort(own);
    tables.push_back(TakeColumns(table, own));
  }
  return tables;
}

// The nodes get the same new rows, so that their models can still be joined.
StatusOr<bool> RefreshTogether(std::vector<NodeRefresh>& nodes, const std::vector<Path>& in_use,
                               bool deals, bool only_if_changed) {
  for (size_t i = 0; i < nodes.size(); ++i) RETURN_IF_ERROR(nodes[i].Begin(in_use[i]));
  std::vector<Table> shares;
  if (deals) {
    Forgotten of_any_node;
    for (const NodeRefresh& node : nodes) of_any_node.AddAll(node.forgotten());
    ASSIGN_OR_RETURN(Table table, nodes[0].Read(of_any_node));
    of_any_node.DropFrom(table);
    shares = DealTo(nodes, table);
  }
  IdIndex new_rows;
  for (size_t i = 0; i < nodes.size(); ++i) {
    StatusOr<Table> table = deals ? std::move(shares[i]) : nodes[i].Read(nodes[i].forgotten());
    ASSIGN_OR_RETURN(const bool repeats, nodes[i].Repeats(table));
    if (repeats && only_if_changed) {
      for (NodeRefresh& node : nodes) node.Abandon();
      return false;
    }
    ASSIGN_OR_RETURN(const Ids rows, nodes[i].Take(std::move(table)));
    for (const std::string& id : rows) new_rows.Add(id);
  }
  const Ids rows = std::move(new_rows).TakeIds();
  bool all_pass = true;
  for (NodeRefresh& node : nodes) {
    ASSIGN_OR_RETURN(const bool passes, node.Fit(rows));
    all_pass = all_pass && passes;
  }
  for (const NodeRefresh& node : nodes) RETURN_IF_ERROR(node.CheckNoRollback());
  for (NodeRefresh& node : nodes) RETURN_IF_ERROR(node.Finish(all_pass));
  return all_pass;
}

}  // namespace

StatusOr<bool> Refresh(const NodeConfig& config, const std::vector<std::string>& files,
                       bool only_if_changed) {
  ASSIGN_OR_RETURN(const NodeHomes homes, NodeHomes::Lock(config.out));
  ASSIGN_OR_RETURN(const std::vector<Path> in_use, homes.ModelsInUse());
  const size_t count = in_use.size();
  const bool deals = count > 1 && homes.manifest.dealt && files.size() <= 1;
  if (!deals && std::max<size_t>(files.size(), 1) != count) {
    return count == 1
               ? InputError("{} is one node's folder, so it takes --data once", config.out)
               : InputError(
                     "{} has {} nodes; give --data once for each, in the order {}, or refresh the "
                     "folder of one of them, under {}/",
                     config.out, count, Join(homes.manifest.nodes), kNodesFolder);
  }
  const std::string run_id = Hex(RandomBytes(16));
  std::vector<NodeRefresh> nodes;
  for (size_t i = 0; i < count; ++i) {
    NodeConfig own = config;
    if (!files.empty()) own.data = files[deals ? 0 : i];
    RETURN_IF_ERROR(CheckDataSource(own));
    nodes.emplace_back(std::move(own), homes.folders[i], run_id);
  }
  StatusOr<bool> outcome = RefreshTogether(nodes, in_use, deals, only_if_changed);
  for (const NodeRefresh& node : nodes) node.End(outcome.status());
  return outcome;
}

// Only a model that is in use counts, so that runs which keep failing do not put refreshes off.
bool IsRefreshDue(const NodeConfig& config) {
  const Path in_use = LatestRunOr(config.out);
  if (!config.stay || config.refresh_every == 0 || !Exists(in_use / kSummaryFile)) return false;
  absl::Time last = absl::InfinitePast();
  for (const Path& run : RunsOf(config.out)) {
    if (IsRefresh(run) || run == in_use) last = ModificationOf(run / kEventsFile);
  }
  if (absl::AbsDuration(absl::Now() - last) < absl::Seconds(config.refresh_every)) return false;
  const auto is_newer = [&](const std::string& file) {
    return !file.empty() && ModificationOf(file) > last;
  };
  const auto has_read_the_file = [&](const Path& run) {
    const absl::Duration apart = ModificationOf(config.data) - DataRecord::Of(run).modified;
    return absl::AbsDuration(apart) <= absl::Milliseconds(1);
  };
  const Path newest = LastFinished(config.out);
  const bool was_rolled_back = Exists(newest / kRolledBackFile) && has_read_the_file(newest);
  return !config.data_command.empty() || is_newer(config.row_features) ||
         !(has_read_the_file(in_use) || was_rolled_back);
}

}  // namespace fedmc::node
