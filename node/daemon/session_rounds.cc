// The part of a session that answers rounds.
#include "common/base/memory.h"
#include "common/base/text.h"
#include "common/tls/crypto.h"
#include "common/wire/codec.h"
#include "node/daemon/results.h"
#include "node/daemon/session.h"
#include "node/families/families.h"

namespace fedmc::node {

namespace {

Sums ScalarsOf(const Sums& sums, const Request& request) {
  Sums scalars;
  for (const Scalar& scalar : request.Layout().scalars) scalar.In(scalars) = scalar.Of(sums);
  return scalars;
}

}  // namespace

Status Session::CheckValuesFor(const SharedModel& model) {
  const bool ranks = model.facts().weighs_interactions;
  if (node_.encoded && (ranks || model.treatment.log))
    OpenWorkspace(job_.value(),
                  model.treatment.log ? "the job has --transform log" : "the task is ranking");
  // To leave a private job over its data would tell the center something exact of that data.
  if (ranks && !node_.rankable && !job_.value().has_privacy()) {
    return Refuse(
        {v1::Refusal::NOTHING_TO_RANK,
         node_.config.DataName() + " has no value above 0, and ranking counts only those"});
  }
  if (!model.treatment.log || node_.transformable) return OkStatus();
  const Status checked = CheckTransform(node_.table);
  node_.transformable = checked.ok();
  if (checked.ok()) return checked;
  return Refuse(
      {v1::Refusal::VALUE_OUTSIDE_TRANSFORM, node_.config.DataName() + ": " + Message(checked)});
}

StatusOr<Request> Session::Accept(const v1::Round& round, std::string_view payload,
                                  const Answered& answered, std::vector<Waiting>& waiting,
                                  Units& units) {
  const v1::Job& job = job_.value();
  if (node_.doubts_rows)
    return Refuse({v1::Refusal::UNPROVEN_CATALOGUE,
                   "the catalogue has ids that were not shown to be shared, or this node has lost "
                   "the folder in which it agreed on them; start a new run"});
  const auto decode = [&]() -> StatusOr<Request> {
    ASSIGN_OR_RETURN(waiting, TakeWaiting(round, payload, node_.CatalogueRows()));
    RETURN_IF_ERROR(TakeGrain(round, payload, units));
    ASSIGN_OR_RETURN(Request decoded, DecodeRequest(round, payload, node_.CatalogueRows()));
    RETURN_IF_ERROR(CheckGrain(units, decoded));
    return decoded;
  };
  StatusOr<Request> request = decode();
  if (!request.ok()) return Refuse(BadRequest(request.status()));
  if (!request->Is<ChangesAsk>() && FamilyToAnswer(*request) == nullptr)
    return Refuse({v1::Refusal::BAD_REQUEST, "the center sent a malformed request"});
  if (job.masked() && !masks_)
    return Refuse(
        {v1::Refusal::REQUIRE_MASKING, "the center asked for sums before keys were agreed"});
  if (const auto objection =
          node_.gatekeeper.Admit(job, round.round(), answered, *request, !waiting.empty()))
    return Refuse(*objection);
  return request;
}

Status Session::Notice(const v1::Round& round, const Request& request) {
  if (node_.own_rows.size() > 0 && !request.model.IsValid())
    return Refuse(
        {v1::Refusal::BAD_REQUEST, "the center sent a model that does not suit its catalogue"});
  RETURN_IF_ERROR(CheckValuesFor(request.model));
  node_.round = static_cast<int>(round.round());
  for (const v1::Holdback& holdback : round.holdbacks())
    LogFeaturesOff("node " + Quote(holdback.name()), holdback.release());
  if (request.model.KeepsFreedMemory()) RetainAllFreedMemory();
  if (const auto* count = std::get_if<NoisyCountAsk>(&request.ask)) {
    node_.notices.OfRange(count->terms, node_.table, node_.round);
  } else if (!request.Is<CountAsk, ChangesAsk, StepColumnsAsk>()) {
    node_.notices.OfModel(request.model, node_.fitted(), node_.round);
  }
  return OkStatus();
}

// A private job leaves the record alone, since its sums do not show the entries.
Status Session::HoldChanges(const std::vector<Waiting>& waiting, const Request& request) {
  const v1::Job& job = job_.value();

  SharedEntries& shared = node_.shared_entries;
  std::vector<Waiting> of_all_rows;
  if (!waiting.empty()) {
    auto next = waiting.begin();
    for (const bool is_own : node_.own_rows.places().Marks(node_.table.row_ids.size()))
      of_all_rows.push_back(is_own ? Waiting::kNone : *next++);
  }
  if (job.has_privacy() || shared.Holds(of_all_rows, request.model)) return OkStatus();
  if (!waiting.empty()) node_.work.value().entries.Release();
  RETURN_IF_ERROR(shared.Hold(std::move(of_all_rows), request.model, node_.fitted(), job.seed(),
                              node_.config.Threads()));
  if (!waiting.empty())
    node_.notices.OfWaitingChanges(shared.held().waiting, shared.held().outdated, node_.round);
  return OkStatus();
}

StatusOr<Sums> Session::OwnSums(const Request& request, const Request& as_sent,
                                const std::vector<Waiting>& waiting) {
  if (request.Is<ChangesAsk>()) {
    node_.work.value().entries.Release();
    return node_.shared_entries.Count(request, node_.fitted());
  }
  RETURN_IF_ERROR(HoldChanges(waiting, request));
  StatusOr<Sums> own = FamilyToAnswer(request)->Answer(request, as_sent, node_.summed());
  if (!own.ok()) return Refuse({v1::Refusal::STATE_LOST, Message(own.status())});
  return own;
}

Status Session::OnRound(const v1::Round& round, const std::string& payload) {
  const Stopwatch clock;
  const double waited = since_answer_.Seconds();
  StatusOr<RoundLabel> label = DecodeLabel(round);
  if (!label.ok()) return Refuse(BadRequest(label.status()));
  const std::string digest = DigestOfRound(round, payload);
  const Answered answered{node_.run_id, terms_, Hex(digest.substr(0, kDigestBytes))};
  std::vector<Waiting> waiting;
  ASSIGN_OR_RETURN(Request request, Accept(round, payload, answered, waiting, label->units));
  const std::optional<Request> as_sent =
      request.held_version() && node_.own_rows.size() > 0 ? std::optional(request) : std::nullopt;
  node_.own_rows.Widen(request);
  RETURN_IF_ERROR(Notice(round, request));

  StatusOr<Sums> own = OwnSums(request, as_sent ? *as_sent : request, waiting);
  if (!own.ok()) return own.status();
  if (request.review()) RETURN_IF_ERROR(SaveReview(job_.value(), request.model, node_));
  if (const Withholding& withholding = request.model.withholding; !withholding.rows.empty())
    own->rows = withholding.Narrowed(own->rows);
  std::optional<Sums> noised;
  if (noise_) {
    ASSIGN_OR_RETURN(noised, noise_->Noised(*own, request, digest));
  }
  Sums& sent = noised ? *noised : *own;
  sent.nodes = 1;
  label->units.scalars = request.Layout().scalars;
  const Sums logged = ScalarsOf(*own, request);
  EncodedSums encoded = Encode(std::move(sent), noised ? NoisyUnits() : label->units);
  if (masks_) {
    const Status masked =
        masks_->Apply(label->attempt,
                      Sha256({round.SerializeAsString(), payload,
                              request.held_version() ? node_.summed().lineage : ""}),
                      encoded);
    if (!masked.ok()) return Refuse(BadRequest(masked));
  }
  LocalRound local{label->round,    label->phase, clock.Seconds(), waited, 0,
                   received_bytes_, answered};
  const std::vector<v1::NodeMessage> pieces =
      EncodeAnswer(label->attempt, encoded, noised ? std::nullopt : std::optional(local.seconds));
  for (const v1::NodeMessage& piece : pieces) local.bytes_up += piece.answer().ByteSizeLong();
  RETURN_IF_ERROR(node_.folder.LogRound(local, request, logged, progress_));
  for (const v1::NodeMessage& piece : pieces) RETURN_IF_ERROR(Send(piece));
  since_answer_ = {};
  return OkStatus();
}

}  // namespace fedmc::node
