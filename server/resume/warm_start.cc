#include "server/resume/warm_start.h"

#include <algorithm>

#include "absl/container/flat_hash_map.h"
#include "common/base/bytes.h"
#include "common/base/text.h"
#include "common/files/checksum.h"
#include "common/files/run_folder.h"
#include "common/files/run_manifest.h"
#include "common/files/series.h"
#include "common/time/timeline.h"
#include "methods/fit.h"
#include "server/resume/checkpoint.h"

namespace fedmc::server {
namespace {

// Format 1 keeps only a checksum of the ids. They are this run's, or stand at the head of a model
// in the folder of `fedmc run`.
StatusOr<Ids> RowsOfVersion1(const Path& folder, uint64_t checksum, Ids rows) {
  if (Hash(PackTexts(rows)) != checksum && Exists(folder / kRunFile)) {
    ASSIGN_OR_RETURN(const RunManifest manifest, ReadRunManifest(folder));
    const Path model = folder / kNodesFolder / manifest.nodes.at(0) / kModelFile;
    RETURN_IF_ERROR(LoadArchive(model, kModelFormat, [&](Archive& archive) {
      std::string unused;
      archive.Field("run_id", unused);
      archive.Field("method", unused);
      archive.Field("row_ids", rows);
    }));
  }
  if (Hash(PackTexts(rows)) == checksum) return rows;
  return InputError(
      "fedmc 1.0.0 made that run and did not store its row ids, so they cannot be matched to "
      "another catalogue; run once with the earlier catalogue, or leave out --warm-start");
}

// A run stands in for a search only as far as it made the choices that `job` leaves open.
std::string Objection(const RunState& earlier, const JobOptions& job) {
  const methods::EarlierRun run{earlier.identity.job,
                                static_cast<int>(earlier.result.model.rank())};
  if (earlier.result.stop_reason == methods::StopReason::kMaxRounds)
    return "--max-rounds cut it short";
  if (earlier.result.stop_reason == methods::StopReason::kWithheld) return "it withheld every row";
  if (run.Gave("--epsilon")) return "it was fitted under --epsilon";
  if (!job.lambda && (!run.Has("--lambda auto") || !run.Has("--method accelerated")))
    return "its lambda was given, and this one's is to be chosen";
  if (!job.rank && !run.Has("--rank auto"))
    return "its rank was given, and this one's is to be chosen";
  return methods::MethodOf({}, earlier.bookmark.snapshot).ObjectionAsGuide(run, job);
}

// For each of `rows`, its place in the earlier run: by its time if both runs have dates, whose
// spelling may have changed, and otherwise by its id.
std::vector<std::optional<size_t>> PlacesIn(const RunState& earlier, const Ids& rows,
                                            const methods::Census& census) {
  const methods::Census& before = earlier.bookmark.snapshot.census;
  std::vector<std::optional<size_t>> places(rows.size());
  if (census.dated && before.dated && before.times.size() == earlier.row_ids.size()) {
    for (size_t j = 0; j < rows.size(); ++j) {
      if (const uint32_t place = PlaceOfTime(before.times, census.times[j]); place != kUnknownId)
        places[j] = place;
    }
    return places;
  }
  absl::flat_hash_map<std::string_view, size_t> by_id;
  for (size_t j = 0; j < earlier.row_ids.size(); ++j) by_id[earlier.row_ids[j]] = j;
  for (size_t j = 0; j < rows.size(); ++j) {
    if (const auto found = by_id.find(rows[j]); found != by_id.end()) places[j] = found->second;
  }
  return places;
}

StatusOr<WarmStart> Load(const JobOptions& job, const Ids& rows, methods::Snapshot first) {
  const Path folder = LatestRunOr(job.warm_start);
  const Path center = Exists(folder / kRunFile) ? folder / kCenterFolder : folder;
  if (!Exists(center / kCheckpointFile)) {
    return InputError("{}; give the --out folder of a center, or of `fedmc run`, that has finished",
                      !Exists(folder)               ? "there is no such folder"
                      : Exists(folder / kModelFile) ? "that is a node's folder"
                                                    : "it holds no run");
  }
  ASSIGN_OR_RETURN(RunState earlier, LoadCheckpoint(center));
  if (!earlier.finished)
    return InputError("that run has not finished; start its command again to resume it");
  if (earlier.row_ids.empty()) {
    ASSIGN_OR_RETURN(earlier.row_ids,
                     RowsOfVersion1(folder, earlier.identity.catalogue_checksum, rows));
  }
  const methods::Snapshot& last = earlier.bookmark.snapshot;
  if (!last.estimate.Fits(earlier.row_ids.size())) return InputError("its checkpoint is damaged");

  const std::vector<std::optional<size_t>> places = PlacesIn(earlier, rows, first.census);
  first.estimate = last.estimate;
  first.estimate.u = Matrix(rows.size(), last.estimate.u.columns());
  if (auto& time = first.estimate.time) time->factors = time->doubt = {};
  if (last.estimate.weighted == Side::kRows) first.estimate.row_weights.assign(rows.size(), 1);
  const SharedModel& model = earlier.result.model;
  first.warm = {earlier.identity.run_id,
                last.warm.searched_entries,
                model.IsPlain() ? std::max(earlier.train_rmse, 0.0) / model.scale : last.fit_error,
                Objection(earlier, job),
                model.treatment.units,
                model.treatment.ordered};
  first.warm.searched_error = last.warm.searched_error;
  first.warm.timed_checks = last.warm.timed_checks;
  size_t matched = 0;
  for (size_t j = 0; j < rows.size(); ++j) {
    const std::optional<size_t> place = places[j];
    if (!place) continue;
    std::ranges::copy(last.estimate.u.row(*place), first.estimate.u.row(j).begin());
    if (last.estimate.weighted == Side::kRows)
      first.estimate.row_weights[j] = last.estimate.row_weights[*place];
    ++matched;
  }
  if (matched == 0) {
    return InputError("that run has none of this catalogue's rows: it has {}, and this one {}",
                      Quote(earlier.row_ids[0]), Quote(rows[0]));
  }
  return WarmStart{std::move(first),
                   fmt::format("starting from run {}: {} matched, {} new and {} dropped",
                               earlier.identity.run_id.substr(0, 8), Count(matched, "row"),
                               rows.size() - matched, earlier.row_ids.size() - matched)};
}

}  // namespace

StatusOr<WarmStart> LoadWarmStart(const JobOptions& job, const Ids& rows, methods::Snapshot first) {
  StatusOr<WarmStart> start = Load(job, rows, std::move(first));
  return start.ok() ? start : WithContext(start.status(), "--warm-start " + job.warm_start);
}

}  // namespace fedmc::server
