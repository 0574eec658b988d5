#include "node/daemon/node_folder.h"

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "common/base/text.h"
#include "common/files/run_folder.h"
#include "common/tls/crypto.h"

namespace fedmc {
namespace {

// It starts from the private key, so that it outlasts a lost folder, and is stored, so that it
// outlasts a new key.
StatusOr<std::string> LoadFingerprintKey(const Path& path,
                                         const std::optional<Identity>& identity) {
  if (Exists(path)) {
    ASSIGN_OR_RETURN(const Json stored, ReadJsonFile(path));
    return stored.value("key", "");
  }
  const std::string key = Hex(
      identity ? DeriveKey(identity->private_key, "fedmc fingerprint v1", 32) : RandomBytes(32));
  RETURN_IF_ERROR(WriteJsonFile(path, {{"key", key}}, Access::kOwnerOnly));
  return key;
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
  ASSIGN_OR_RETURN(const std::string log, ReadFile(path / kRoundsFile));
  folder.answered_ = static_cast<int>(std::count(log.begin(), log.end(), '\n'));
  ASSIGN_OR_RETURN(folder.fingerprint_key_,
                   LoadFingerprintKey(path / kFingerprintKeyFile, identity));
  if (Exists(path / kModelFile)) {
    ASSIGN_OR_RETURN(const Model model, LoadModel(path / kModelFile));
    folder.saved_run_ = model.run_id;
  }
  return folder;
}

Status NodeFolder::LogRound(const LocalRound& round, const Request& request, const Sums& sums) {
  Json line{{"round", round.round},
            {"phase", round.phase},
            {"seconds", round.seconds},
            {"wait_seconds", round.wait_seconds},
            {"rank", request.model.rank()}};
  if ((request.ask == Ask::kGradient || request.ask == Ask::kHeldGradient) && sums.entries > 0) {
    line["train_rmse"] = TrainRmse(request.model, sums);
    if (sums.test_entries > 0) line["holdout_rmse"] = TestRmse(request.model, sums);
  }
  line["bytes_up"] = round.bytes_up;
  line["bytes_down"] = round.bytes_down;
  ++answered_;
  ShowProgress(fmt::format("round {:>3}  {:<7}  {:.3f} s{}", round.round, round.phase,
                           round.seconds,
                           line.contains("train_rmse")
                               ? fmt::format("  local train {:.5g}", line.value("train_rmse", 0.0))
                               : ""));
  return rounds_.Append(line);
}

Status NodeFolder::SaveReview(Model& model, const HeldOutErrors& errors) const {
  RETURN_IF_ERROR(SaveModel(path_ / kHoldOutModelFile, model));
  return WriteJsonFile(path_ / kHoldOutErrorsFile,
                       {{"run_id", model.run_id},
                        {"entries", errors.model.entries()},
                        {"in_spreads", model.shared.treatment.units != Side::kNone},
                        {"model_error", errors.model.Error()},
                        {"means_error", errors.means.Error()}});
}

Status NodeFolder::SaveResult(Model& model, Table& table) {
  // The model goes last: where it exists, so do its entries.
  RETURN_IF_ERROR(SaveTable(path_ / kEntriesFile, table));
  RETURN_IF_ERROR(SaveModel(path_ / kModelFile, model));
  saved_run_ = model.run_id;
  return OkStatus();
}

Status NodeFolder::WriteSummary(const std::string& name, const Table& table,
                                uint64_t skipped_entries, uint32_t chosen_round) const {
  Json summary{{"run_id", saved_run_},
               {"program_version", ProgramVersion()},
               {"node", name},
               {"rounds", answered_},
               {"columns", table.data.columns()},
               {"entries", table.data.entries()},
               {"skipped_entries", skipped_entries}};
  if (chosen_round > 0) summary["chosen_round"] = chosen_round;
  // It is kept in a file, since the node may have been started again since.
  if (StatusOr<Json> errors = ReadJsonFile(path_ / kHoldOutErrorsFile);
      errors.ok() && errors->value("run_id", "") == saved_run_) {
    for (const char* key : {"entries", "in_spreads", "model_error", "means_error"})
      summary["holdout"][key] = (*errors)[key];
  }
  return WriteJsonFile(path_ / kSummaryFile, summary);
}

}  // namespace fedmc
