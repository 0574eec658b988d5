// The names of the files in the output folders. docs/formats.md says what each holds.
#pragma once

namespace fedmc {

// In the center's folder and in each node's.
inline constexpr const char* kRoundsFile = "rounds.jsonl";
inline constexpr const char* kEventsFile = "events.jsonl";
inline constexpr const char* kSummaryFile = "summary.json";
// Under differential privacy. A node keeps its own beside its config file, so that it outlasts
// runs.
inline constexpr const char* kLedgerFile = "privacy-ledger.jsonl";

// In the center's folder.
inline constexpr const char* kCheckpointFile = "checkpoint.bin";
inline constexpr const char* kJournalFolder = "journal";
inline constexpr const char* kDeliveriesFile = "deliveries.jsonl";
inline constexpr const char* kIteratesFolder = "iterates";
inline constexpr const char* kAgreedRowsFile = "rows.txt";

// In the folder of a series. A node also has an account of its pruned runs, and in each run its id.
inline constexpr const char* kRunsFolder = "runs";
inline constexpr const char* kLatestLink = "latest";
inline constexpr const char* kPrunedFile = "pruned.json";
inline constexpr const char* kJoinedFile = "joined.json";
inline constexpr const char* kAcknowledgedFile = "acknowledged.json";
inline constexpr const char* kOrderFile = "order.json";
inline constexpr const char* kWorkLockFile = "work.lock";
// At a node: the entries that the sums have had, if small changes wait. An unfinished run leaves a
// draft of the next in a folder. At the center: the id of the last run that had a total of those.
inline constexpr const char* kSharedEntriesFile = "shared-entries.bin";
inline constexpr const char* kDraftFolder = "draft";
inline constexpr const char* kSummedFile = "summed.json";
// In a run that a node made by itself, from an earlier one.
inline constexpr const char* kRefreshFile = "refresh.json";
// Marks a center's run that a node asked to start cold.
inline constexpr const char* kAskedColdFile = "asked-cold.json";
// In a finished run that is not to be the latest.
inline constexpr const char* kHeldBackFile = "held-back.json";
inline constexpr const char* kRolledBackFile = "rolled-back.json";

// In a node's folder.
inline constexpr const char* kModelFile = "model.bin";
inline constexpr const char* kHoldOutModelFile = "holdout-model.bin";
inline constexpr const char* kHoldOutErrorsFile = "holdout-errors.json";
inline constexpr const char* kEntriesFile = "entries.bin";
inline constexpr const char* kStageFile = "stage.bin";
inline constexpr const char* kOwnModelFile = "own-model.bin";
inline constexpr const char* kFingerprintKeyFile = "fingerprint-key.json";
inline constexpr const char* kNoiseKeyFile = "noise-key.json";
inline constexpr const char* kRowProofFile = "row-proof.json";
// In the folder of a node's single run, or of its series.
inline constexpr const char* kForgottenFile = "forgotten.json";
// In the folder of a node's single run: the series of its refreshes.
inline constexpr const char* kRefreshedFolder = "refreshed";
// Where Python has saved a model.
inline constexpr const char* kLabelsFile = "labels.json";

// In the folder of `fedmc run`.
inline constexpr const char* kRunFile = "run.json";
inline constexpr const char* kCenterFolder = "center";
inline constexpr const char* kNodesFolder = "nodes";

}  // namespace fedmc
