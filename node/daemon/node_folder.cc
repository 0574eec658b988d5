#include "node/daemon/node_folder.h"

#include <fcntl.h>
#include <sys/stat.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/tls/crypto.h"

namespace fedmc::node {
namespace {

// Stores `fresh` if there is none yet.
StatusOr<std::string> LoadKey(const Path& path, std::string_view fresh) {
  if (!Exists(path))
    RETURN_IF_ERROR(WriteJsonFile(path, {{"key", Hex(fresh)}}, Access::kOwnerOnly));
  ASSIGN_OR_RETURN(Json stored, ReadJsonFile(path));
  const std::string key = stored["key"].is_string() ? stored["key"].get<std::string>() : "";
  if (!key.empty()) return key;
  return InputError("{} is damaged", path.string());
}

// Every line counts, even one that cannot be read or that release 1.0.0 wrote.
std::vector<Answered> ReadHistory(std::string_view log) {
  std::vector<Answered> history;
  for (size_t end = 0; (end = log.find('\n')) != std::string::npos; log.remove_prefix(end + 1)) {
    const Json line = Json::parse(log.substr(0, end), nullptr, /*allow_exceptions=*/false);
    const auto text = [&](const char* key) -> std::string {
      return line.contains(key) && line[key].is_string() ? line[key] : "";
    };
    history.push_back({text("run_id"), text("terms"), text("request")});
  }
  return history;
}

}  // namespace

StatusOr<NodeFolder> NodeFolder::Open(const Path& path, const std::optional<Identity>& identity) {
  ASSIGN_OR_RETURN(File lock, LockFolder(path));
  if (Exists(path / kSummaryFile) || Exists(path / kCheckpointFile)) {
    return InputError("{} holds a finished run, or a center's; choose a new --out", path.string());
  }
  ASSIGN_OR_RETURN(EventLog events, EventLog::Open(path));
  ASSIGN_OR_RETURN(JsonLinesWriter rounds, JsonLinesWriter::Open(path / kRoundsFile));
  NodeFolder folder(path, std::move(lock), std::move(events), std::move(rounds));
  // Its warnings quote values. A file system that has no modes is no reason to stop.
  chmod((path / kEventsFile).c_str(), static_cast<mode_t>(Access::kOwnerOnly));
  const Status recalled = folder.Recall(identity);
  folder.events_.RecordFailure(recalled, 0);
  RETURN_IF_ERROR(recalled);
  return folder;
}

Status NodeFolder::Recall(const std::optional<Identity>& identity) {
  ASSIGN_OR_RETURN(const std::string log, ReadFile(path_ / kRoundsFile));
  history_ = ReadHistory(log);
  answered_ = history_.size();
  // It starts from the private key, so that it outlasts a lost folder, and is stored, so that it
  // outlasts a new key.
  ASSIGN_OR_RETURN(fingerprint_key_,
                   LoadKey(path_ / kFingerprintKeyFile,
                           identity ? DeriveKey(identity->private_key, "fedmc fingerprint v1", 32)
                                    : RandomBytes(32)));
  if (Exists(path_ / kModelFile)) {
    ASSIGN_OR_RETURN(const Model model, LoadModel(path_ / kModelFile));
    saved_run_ = model.run_id;
    saved_task_ = model.shared.facts().task;
  }
  return OkStatus();
}

// Never from the private key, which whoever made the kit may know.
StatusOr<std::string> NodeFolder::NoiseKey() const {
  return LoadKey(path_ / kNoiseKeyFile, RandomBytes(32));
}

Status NodeFolder::LogRound(const LocalRound& round, const Request& request, const Sums& sums,
                            const std::optional<RunProgress>& progress) {
  Json line{{"round", round.round},
            {"phase", round.phase},
            {"seconds", round.seconds},
            {"wait_seconds", round.wait_seconds},
            {"rank", request.model.rank()}};
  if (request.Is<GradientAsk, HeldGradientAsk, NoisyGradientAsk>() && sums.entries > 0 &&
      request.model.facts().has_rmse) {
    line["train_rmse"] = TrainRmse(request.model, sums);
    if (sums.test_entries > 0) line["holdout_rmse"] = TestRmse(request.model, sums);
  }
  if (kListedColumns.Of(sums) > 0) line["holdout_ndcg"] = PerList(kNdcg, sums);
  line["bytes_up"] = round.bytes_up;
  line["bytes_down"] = round.bytes_down;
  if (const NoisyTerms* terms = request.noisy_terms()) line["noise_multiplier"] = terms->multiplier;
  line["run_id"] = round.answered.run_id;
  line["terms"] = round.answered.terms;
  line["request"] = round.answered.request;
  ++answered_;
  const std::string plain =
      fmt::format("round {:>3}  {:<7}  {:.3f} s{}", round.round, round.phase, round.seconds,
                  line.contains("train_rmse")
                      ? fmt::format("  local train {:.5g}", line.value("train_rmse", 0.0))
                      : "");
  ShowProgress(plain, progress ? fmt::format("{}  round {}", ProgressBar(round.phase, *progress),
                                             round.round)
                               : Printable(plain));
  return rounds_.Append(line);
}

Status NodeFolder::SaveReview(Model& model, const Json& errors) const {
  RETURN_IF_ERROR(SaveModel(path_ / kHoldOutModelFile, model));
  return SaveErrors(errors);
}

Status NodeFolder::SaveErrors(const Json& errors) const {
  return WriteJsonFile(path_ / kHoldOutErrorsFile, errors);
}

StatusOr<std::optional<ReplacementFile>> NodeFolder::WriteEntries(Table& table,
                                                                  const Path& entries_out) const {
  if (entries_out.empty()) {
    ASSIGN_OR_RETURN(ReplacementFile output,
                     ReplacementFile::Open(path_ / kEntriesFile, Access::kOwnerOnly));
    RETURN_IF_ERROR(WriteTable(output.file(), table));
    output.file().BeginSync();
    return std::optional(std::move(output));
  }
  ASSIGN_OR_RETURN(const File file, File::Open(entries_out, O_WRONLY | O_CREAT | O_TRUNC,
                                               static_cast<int>(Access::kOwnerOnly)));
  RETURN_IF_ERROR(WriteTable(file, table));
  RETURN_IF_ERROR(file.Sync());
  return std::optional<ReplacementFile>();
}

Status NodeFolder::SaveResult(Model& model, std::optional<ReplacementFile> entries) {
  // The model goes last: where it exists, so do its entries.
  if (entries) RETURN_IF_ERROR(entries->Commit());
  RETURN_IF_ERROR(SaveModel(path_ / kModelFile, model));
  saved_run_ = model.run_id;
  saved_task_ = model.shared.facts().task;
  return OkStatus();
}

Status NodeFolder::WriteSummary(const std::string& name, const Json& more) const {
  Json summary{{"run_id", saved_run_},
               {"program_version", ProgramVersion()},
               {"node", name},
               {"rounds", answered_}};
  // It is kept in a file, since the node may have been started again since.
  if (StatusOr<Json> errors = ReadJsonFile(path_ / kHoldOutErrorsFile);
      errors.ok() && errors->value("run_id", "") == saved_run_) {
    for (const char* key : {"format_version", "run_id"}) errors->erase(key);
    summary["holdout"] = *std::move(errors);
  }
  summary.update(more);
  std::error_code ignored;
  std::filesystem::remove(path_ / kNoiseKeyFile, ignored);
  std::filesystem::remove(row_proof(), ignored);
  return WriteJsonFile(path_ / kSummaryFile, summary);
}

}  // namespace fedmc::node
