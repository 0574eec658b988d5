// The part of a session that agrees on the catalogue, and fits the table to it.
#include "common/algebra/threads.h"
#include "common/base/bytes.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/sums/neighbours.h"
#include "common/tls/crypto.h"
#include "common/wire/codec.h"
#include "node/daemon/ids_to_match.h"
#include "node/daemon/session.h"
#include "node/data/latest_entries.h"
#include "node/families/families.h"
#include "node/input/row_times.h"
#include "node/variables/encoding.h"
#include "node/variables/level_coding.h"
#include "node/variables/typing.h"

namespace fedmc::node {

Status Session::AdoptJob(const v1::CenterMessage& head, const std::string& payload) {
  const v1::Job& job = head.job();
  Ids catalogue;
  if (!UnpackTexts(payload, catalogue) || catalogue.empty() || catalogue.size() > kMaxIds) {
    return Refuse({v1::Refusal::BAD_REQUEST, "the center sent a malformed catalogue"});
  }
  // Skipped entries are gone until a restart. After a private job, whether there were any must not
  // show.
  const std::string catalogue_digest = Sha256({payload});
  if (node_.work && (node_.skipped_entries > 0 || node_.was_private) &&
      catalogue_digest != node_.catalogue_digest) {
    return FederationError(
        "the center has begun a new run with another catalogue; start this node again");
  }
  if (node_.work && job.run_id() != node_.run_id) {
    node_.folder.events().Record(
        Severity::kWarning, "new_run", node_.round, "",
        "the center has begun a new run; nothing of the old one carries over");
  }
  if (std::exchange(node_.run_id, job.run_id()) != job.run_id()) node_.notices.BeginRun();
  RETURN_IF_ERROR(
      AdoptRows(job, std::move(catalogue), static_cast<TimeReading>(head.time_reading())));
  node_.table.holds_out_latest =
      head.holds_out_latest() &&
      !LatestEntries(node_.table.times, node_.table.data.entries()).empty();
  node_.catalogue_digest = catalogue_digest;
  if (node_.table.field_order.time_reading != TimeReading::kNone) RetainAllFreedMemory();
  node_.privacy = job.has_privacy() ? std::optional(job.privacy()) : std::nullopt;
  Codebook& codebook = node_.table.field_order.codebook;
  SuitToCatalogue(node_.table.row_ids, codebook);
  if (job.has_privacy() && codebook.drafted) return InputError("{}", kNoDraftsUnderEpsilon);
  if (job.has_privacy() && node_.table.field_order.person_found) {
    node_.folder.events().Record(Severity::kWarning, "visits", node_.round, "",
                                 node_.config.name +
                                     ": epsilon covers each line, and not each person's lines "
                                     "together, unless --person names their field");
  }
  const bool may_differ =
      codebook.drafted && !codebook.agreed && codebook.side != Side::kColumns && job.nodes() > 1;
  if (may_differ)
    DropScales("other parties' drafts may differ, unlike a --codebook that all use",
               /*only_drafted=*/true);
  OpenWorkspace(job, job.has_privacy() ? "the job is private" : "");
  return OkStatus();
}

void Session::DropScales(std::string_view why, bool only_drafted) {
  std::vector<std::string> names = node_.table.field_order.codebook.DropScales(only_drafted);
  if (names.empty()) return;
  for (std::string& name : names) name = Quote(name);
  node_.folder.events().Record(
      Severity::kWarning, "untyped", node_.round, "",
      fmt::format("{}: angles and scales are fitted as plain numbers, since {}: {}",
                  node_.config.name, why, JoinFirst(names)));
}

void Session::OpenWorkspace(const v1::Job& job, std::string_view against_encoding) {
  const Codebook& codebook = node_.table.field_order.codebook;
  if (!against_encoding.empty()) DropScales(against_encoding, /*only_drafted=*/false);
  node_.work.reset();
  node_.shared_entries.Reset();
  node_.encoded = codebook.Encodes() ? std::optional(Encoded(node_.table)) : std::nullopt;
  SetAlgebraThreads(node_.config.Threads());
  node_.work.emplace(node_.fitted(), job.seed(), node_.config.Threads(), ObjectiveOf);
}

void Session::KeepOwnLevels(const v1::Job& job, Ids& catalogue) {
  const Ids levels = LevelRowIdsOf(node_.table.field_order.codebook, catalogue);
  if (levels.empty()) return;
  node_.own_rows.AddUnused(levels, node_.table, catalogue);
  if (job.agrees_rows()) return;
  std::vector<std::string> quoted;
  for (const std::string& id : levels) quoted.push_back(Quote(id));
  node_.folder.events().Record(
      Severity::kWarning, "own_levels", node_.round, "",
      fmt::format("{}: the catalogue lacks {}, which this node fits alone: {}. `fedmc init "
                  "--codebook` and `fedmc check --list-rows` list the levels",
                  node_.config.name, Count(levels.size(), "level"), JoinFirst(quoted)));
}

Status Session::AdoptRows(const v1::Job& job, Ids catalogue, TimeReading reading) {
  if (node_.work) node_.work->entries.Release();
  SuitToCatalogue(catalogue, node_.table.field_order.codebook);
  AdoptLevels(catalogue, node_.table);
  const std::string first_id = catalogue.front();
  node_.doubts_rows =
      job.agrees_rows() && !RowProof::Load(node_.folder.row_proof()).Covers(catalogue);
  StatusOr<OwnRowPlaces> own =
      job.agrees_rows() ? OwnRowPlaces::AddTo(catalogue, reading, node_.table) : OwnRowPlaces();
  if (!own.ok())
    return Refuse(
        {v1::Refusal::UNCLEAR_DATES, node_.config.DataName() + ": " + Message(own.status())});
  node_.own_rows = *std::move(own);
  const size_t unshared_rows = node_.own_rows.size();
  KeepOwnLevels(job, catalogue);
  if (node_.features && node_.local_stage != false && reading == TimeReading::kNone)
    node_.own_rows.AddUnused(node_.features->row_ids, node_.table, catalogue);
  // To leave a private job over its data would tell the center something exact of that data.
  const bool stays = job.has_privacy();
  node_.was_private = node_.was_private || stays;
  const StatusOr<uint64_t> skipped = AdoptTimes(
      catalogue, stays ? TimeReading::kNone : reading,
      node_.config.skip_unknown_rows || node_.stands_in || stays || job.agrees_rows(), node_.table);
  if (!skipped.ok())
    return Refuse({v1::Refusal::ROW_OUTSIDE_CATALOGUE,
                   node_.config.DataName() + ": " + Message(skipped.status())});
  if (*skipped > 0) {
    node_.folder.events().Record(
        Severity::kWarning, "skipped", node_.round, "",
        fmt::format("skipped {} in rows outside the catalogue{}",
                    Count(*skipped, "entry", "entries"),
                    node_.table.data.entries() == 0 ? ", WHICH IS ALL OF THEM" : ""));
  }
  const uint64_t own_entries = node_.own_rows.EntriesIn(node_.table);
  if (node_.table.data.entries() == own_entries && !stays && !node_.doubts_rows) {
    return Refuse(
        {v1::Refusal::NO_ENTRIES,
         fmt::format(
             "{} has no entry in any row of the catalogue, which starts with {}. "
             "This node will not join with it: the others would count on it to hide their sums. {}",
             node_.config.DataName(), Quote(first_id),
             reading != TimeReading::kNone
                 ? "If it reads at other times than they do, round all times to a common step"
                 : "Check the ids with `fedmc check`, and whether it needs --transpose")});
  }
  node_.skipped_entries += *skipped;
  node_.rankable = HasInteractions(node_.table);
  if (job.agrees_rows()) node_.notices.OfOwnRows(unshared_rows, own_entries, node_.table);
  return OkStatus();
}

Status Session::OnRowsRound(const v1::RowsRound& round, const std::string& payload) {
  const Stopwatch clock;
  if (!masks_ || cohort_.size() < 2)
    return Refuse(
        {v1::Refusal::REQUIRE_MASKING, "the center asked for row ids before keys were agreed"});
  if (const auto objection = node_.gatekeeper.AdmitRowsRound()) return Refuse(*objection);
  if (!id_holder_) {
    const NodeConfig& config = node_.config;
    spelling_ = round.spelling();
    StatusOr<Ids> ids = IdsToMatch(spelling_, node_.table);
    if (!ids.ok())
      return Refuse({v1::Refusal::UNCLEAR_DATES, config.DataName() + ": " + Message(ids.status())});
    const MaskGraph graph(cohort_, node_.identity ? node_.identity->AuthorityFingerprint() : "");
    id_holder_.emplace(config.name, config.party.empty() ? config.name : config.party, graph.ring(),
                       *masks_, *std::move(ids));
  }
  if (round.spelling() != spelling_)
    return Refuse({v1::Refusal::BAD_REQUEST, "the center changed how row ids are to be spelt"});
  StatusOr<std::vector<uint64_t>> words = id_holder_->Answer(round, payload);
  if (!words.ok()) return Refuse(BadRequest(words.status()));
  if (round.step() == v1::RowsRound::NAMES)
    RETURN_IF_ERROR(id_holder_->proof().Save(node_.folder.row_proof()));
  EncodedSums sums{*std::move(words), std::vector<uint64_t>(kWideWords)};
  ToWide(1, WideSpan(sums.scalars));
  const Status masked =
      masks_->Apply(round.attempt(), Sha256({"rows", round.SerializeAsString(), payload}), sums);
  if (!masked.ok()) return Refuse(BadRequest(masked));
  // It belongs to no run yet, and so counts only against the policy.
  RETURN_IF_ERROR(node_.folder.LogRound(
      {0, "rows", clock.Seconds(), 0, BytesOf(sums.words).size(), payload.size(), {}}, {}, {}));
  for (const v1::NodeMessage& piece : EncodeAnswer(round.attempt(), sums, clock.Seconds()))
    RETURN_IF_ERROR(Send(piece));
  return OkStatus();
}

}  // namespace fedmc::node
