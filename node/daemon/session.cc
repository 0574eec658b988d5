#include "node/daemon/session.h"

#include <algorithm>

#include "common/base/memory.h"
#include "common/base/node_names.h"
#include "common/base/text.h"
#include "common/sums/memory_needs.h"
#include "common/tls/crypto.h"
#include "common/wire/codec.h"
#include "common/wire/wording.h"
#include "node/daemon/admission.h"
#include "node/daemon/results.h"

namespace fedmc::node {
namespace {

// It goes into the node's logs, and must read back from them as it was.
bool IsRunId(const std::string& text) {
  constexpr size_t kLongest = 128;
  return !text.empty() && text.size() <= kLongest && Printable(text) == text;
}

bool IsFaultOfData(v1::Refusal::Rule rule) {
  return rule == v1::Refusal::ROW_OUTSIDE_CATALOGUE || rule == v1::Refusal::NO_ENTRIES ||
         rule == v1::Refusal::UNCLEAR_DATES || rule == v1::Refusal::NOTHING_TO_RANK ||
         rule == v1::Refusal::VALUE_OUTSIDE_TRANSFORM;
}

}  // namespace

Status Session::Run() {
  Status outcome = Send(HelloOf(node_.config, node_.instance));
  if (outcome.ok()) outcome = Converse();
  if (IsFileError(outcome)) return outcome;
  const Status verdict = stream_.Close();
  if (private_outcome_) return *private_outcome_;
  if (unproven_model_) return KeepModel(*std::move(unproven_model_));
  if (outcome.ok() && verdict.ok()) return OkStatus();
  return outcome.ok() || absl::IsUnavailable(outcome) ? InterpretVerdict(verdict) : outcome;
}

Status Session::Converse() {
  v1::CenterMessage head;
  std::string payload;
  while (true) {
    RETURN_IF_ERROR(Receive(head, payload));
    if (head.has_abort()) {
      node_.has_taken_leave = true;
      return ErrorWithExitStatus(head.abort().exit_status(),
                                 "the center ended the run: " + head.abort().reason());
    }
    const bool for_masks = head.has_key_request() || head.has_key_shares();
    if (!joined() ? !head.has_job()
                  : !for_masks && awaits_rows_ != (head.has_job() || head.has_rows_round()))
      return Refuse({v1::Refusal::BAD_REQUEST, "the center sent a message out of turn"});
    if (head.has_job()) {
      center_features_ = SharedWith(head.release());
      LogFeaturesOff("the center", head.release());
    }
    if (head.has_finish()) return OnFinish(head.finish(), payload);
    RETURN_IF_ERROR(head.has_job()           ? OnJob(head, payload)
                    : head.has_key_request() ? OnKeyRequest(head.key_request())
                    : head.has_key_shares()  ? OnKeyShares(head.key_shares())
                    : head.has_rows_round()  ? OnRowsRound(head.rows_round(), payload)
                                             : OnRound(head.round(), payload));
  }
}

Status Session::Receive(v1::CenterMessage& head, std::string& payload) {
  if (!stream_.Read(head)) return StreamEnded();
  payload.swap(*head.mutable_payload());
  // No payload is larger than U with its doubt, its thin times and a mixture, or than a long
  // catalogue.
  const uint64_t largest = joined() && !awaits_rows_ ? (node_.CatalogueRows() + kMaxRank) * 6 *
                                                               (kMaxRank + 1) * sizeof(double) +
                                                           kMostMixtureNumbers * sizeof(double)
                                                     : uint64_t{1} << 32U;
  if (head.payload_bytes() > largest)
    return Refuse({v1::Refusal::BAD_REQUEST, "the center sent an oversized message"});
  if (joined() && !awaits_rows_) payload.reserve(head.payload_bytes());
  for (v1::CenterMessage chunk; payload.size() < head.payload_bytes();) {
    if (!stream_.Read(chunk)) return StreamEnded();
    payload += chunk.payload();
  }
  received_bytes_ = head.ByteSizeLong() + payload.size();
  progress_.reset();
  if (head.has_share_done()) progress_ = {head.share_done(), head.seconds_left()};
  if (head.pieces().empty()) return OkStatus();
  // A few compressed bytes can stand for a huge matrix, so its shape is checked first.
  StatusOr<std::string> whole = history_.Expand(
      head, payload,
      joined() && !awaits_rows_ ? PayloadHistory::Bounds{largest, node_.CatalogueRows(),
                                                         node_.gatekeeper.HighestRank(*job_) + 1}
                                : PayloadHistory::Bounds{});
  if (!whole.ok()) return Refuse(BadRequest(whole.status()));
  payload = *std::move(whole);
  if (head.has_finish()) history_ = {};
  return OkStatus();
}

Status Session::Send(const v1::NodeMessage& message) {
  if (node_.audit) RETURN_IF_ERROR(node_.audit->Keep(KindOf(message), message.SerializeAsString()));
  return stream_.Write(message) ? OkStatus() : StreamEnded();
}

Status Session::Refuse(const Objection& objection) {
  const bool of_data = IsFaultOfData(objection.rule);
  const bool is_heard = !unproven_model_;
  if (is_heard && of_data && node_.has_stand_in) {
    node_.data_fault = objection.explanation;
  } else if (is_heard) {
    node_.has_taken_leave = true;
    v1::NodeMessage message;
    const bool is_unknown =
        objection.rule == v1::Refusal::EXACT_COHORT && !center_features_.contains(v1::WITHDRAWAL);
    message.mutable_refusal()->set_rule(is_unknown ? v1::Refusal::REQUIRE_PEERS : objection.rule);
    Send(message).IgnoreError();
  }
  if (of_data || objection.rule == v1::Refusal::SHORT_OF_MEMORY)
    return InputError("{}", objection.explanation);
  return FederationError("refusing to go on: {}", objection.explanation);
}

void Session::LogFeaturesOff(const std::string& party, const v1::Release& release) {
  const Features shared = SharedWith(release);
  for (const v1::Feature feature : OwnFeatures()) {
    if (!shared.contains(feature) && features_off_.insert(feature).second) {
      node_.folder.events().Record(Severity::kWarning, "feature_off", node_.round, "",
                                   DescribeFeatureOff(feature, party, release));
    }
  }
}

Status Session::OnJob(const v1::CenterMessage& head, const std::string& payload) {
  const v1::Job& job = head.job();
  // A stored model is known for a private one by its method.
  if (!IsRunId(job.run_id()) || (job.method() == "private" && !job.has_privacy()))
    return Refuse({v1::Refusal::BAD_REQUEST, "the center sent a malformed job"});
  if (!node_.only_run.empty() &&
      (job.run_id() != node_.only_run || job.has_privacy() != node_.only_private))
    return WithReason(Reason::kNewRunBegun, FederationError("the center has begun a new run"));
  const std::string& saved_run = node_.folder.saved_run();
  if (!saved_run.empty() && saved_run != job.run_id()) {
    return InputError("{} holds the model of another run; choose a new --out", node_.config.out);
  }
  awaits_rows_ = job.agrees_rows() && payload.empty();
  masks_.reset();
  id_holder_.reset();
  terms_ = DigestOfTerms(job, payload);
  if (const auto objection =
          node_.gatekeeper.CheckJob(job, terms_, center_features_, head.max_ranking_rank()))
    return Refuse(*objection);
  node_.local_stage = head.has_local_stage() ? std::optional(head.local_stage()) : std::nullopt;
  if (node_.config.local != "auto") node_.local_stage = node_.config.local == "on";
  node_.has_peers = job.nodes() > 1;
  const std::string digest = Sha256({job.SerializeAsString(), payload});
  if (digest != node_.job_digest) {
    if (!awaits_rows_) RETURN_IF_ERROR(AdoptJob(head, payload));
    if (!awaits_rows_ && !job.has_privacy()) RETURN_IF_ERROR(ClaimMemoryFor(head));
    node_.job_digest = digest;
  }
  noise_.reset();
  if (job.has_privacy()) {
    NoiseAccount& noise = noise_.emplace(
        job, node_, [this](const Objection& objection) { return Refuse(objection); });
    RETURN_IF_ERROR(noise.Open());
  }
  const bool has_joined = joined();
  job_ = job;
  if (!has_joined)
    node_.folder.events().Record(
        Severity::kInfo, "joined", node_.round, "",
        fmt::format("joined run {} at {}: {}, {}{}", job.run_id().substr(0, 8), node_.config.center,
                    job.method(), job.masked() ? "masked" : "not masked",
                    job.has_privacy() ? fmt::format(", epsilon {} and delta {}",
                                                    job.privacy().epsilon(), job.privacy().delta())
                                      : ""));
  // With masks, the names that count are those that the keys are agreed for.
  const std::vector<std::string> names(head.cohort().begin(), head.cohort().end());
  if (!job.masked() && CheckNodeNames(names).ok()) node_.notices.OfCohort(names, node_.round);
  if (!has_joined && job.masked() && job.min_nodes() < job.nodes() && !job.has_privacy() &&
      !node_.gatekeeper.policy().NeedsAllPeers()) {
    Warn(
        "the center may go on with {} of the {} nodes, which shows it the sums of those that it "
        "drops; set policy.require_peers to forbid that",
        job.min_nodes(), job.nodes());
  }
  return SendReady(job);
}

Status Session::SendReady(const v1::Job& job) {
  const Policy& policy = node_.gatekeeper.policy();
  v1::NodeMessage message;
  v1::Ready& ready = *message.mutable_ready();
  ready.set_data_fingerprint(
      HmacSha256(node_.folder.fingerprint_key(),
                 Sha256({job.run_id(), job.has_privacy() ? "" : node_.data_digest})));
  ready.set_min_row_columns(policy.min_row_columns);
  ready.set_require_peers(policy.NeedsAllPeers());
  ready.set_max_rank(policy.max_rank);
  if (center_features_.contains(v1::RANK_LIMITS)) {
    ready.set_columns_per_factor(policy.rank_limit.of_values);
    ready.set_list_columns_per_factor(policy.rank_limit.of_lists);
  }
  ready.set_holds_changes(center_features_.contains(v1::HELD_CHANGES) && policy.hold_changes);
  ready.set_holds_records(center_features_.contains(v1::MIXTURES) && !job.has_privacy() &&
                          node_.table.field_order.transposed);
  ready.set_declines_mixtures(center_features_.contains(v1::MIXTURES) && !policy.allow_mixtures);
  ready.set_asks_for_cold_start(node_.asks_for_cold_start && !job.has_privacy());
  ready.set_noise_id(noise_ ? noise_->id() : "");
  return Send(message);
}

// Not for a private job, since what is left depends on the entries.
Status Session::ClaimMemoryFor(const v1::CenterMessage& head) {
  const size_t rows = node_.table.row_ids.size();
  const int rank =
      static_cast<int>(std::clamp<size_t>(head.given_rank(), 1, std::min<size_t>(rows, kMaxRank)));
  const double needed = NodeWorkingBytes(rows, rank, head.time_reading() != v1::UNTIMED);
  const Status room = MemoryRoom::Least().Check(
      needed,
      fmt::format("beside its entries, a node with {} at rank {}", Count(rows, "row"), rank),
      "give it more, or ask for a lower rank");
  if (!room.ok()) return Refuse({v1::Refusal::SHORT_OF_MEMORY, Message(room)});
  TouchHeap(needed / 2);  // the rounds' part of it
  return OkStatus();
}

Status Session::OnKeyRequest(const v1::KeyRequest& request) {
  masks_.reset();
  id_holder_.reset();
  StatusOr<KeyAgreement> agreement =
      KeyAgreement::Begin(node_.config.name, node_.identity, node_.job_digest, request);
  if (!agreement.ok()) return Refuse(BadRequest(agreement.status()));
  const v1::Job& job = job_.value();
  const std::vector<std::string> cohort(request.cohort().begin(), request.cohort().end());
  node_.notices.OfCohort(cohort, node_.round);
  cohort_ = cohort;
  if (const auto objection = node_.gatekeeper.CheckCohort(cohort, node_.config.name, job))
    return Refuse(*objection);
  if (cohort.size() < job.nodes()) {
    node_.folder.events().Record(Severity::kWarning, "shrunk", node_.round, "",
                                 "the cohort has shrunk to " + Join(cohort));
  }
  if (noise_)
    RETURN_IF_ERROR(
        noise_->JoinCohort(cohort, {request.noise_ids().begin(), request.noise_ids().end()}));
  v1::NodeMessage message;
  *message.mutable_key_share() = agreement->share();
  agreement_ = *std::move(agreement);
  return Send(message);
}

Status Session::OnKeyShares(const v1::KeyShares& shares) {
  if (!agreement_)
    return Refuse({v1::Refusal::BAD_REQUEST, "the center sent key shares out of turn"});
  StatusOr<Masks> masks = agreement_->Finish(shares);
  agreement_.reset();  // finishing it twice would start the same masks again
  if (!masks.ok()) return Refuse({v1::Refusal::BAD_KEY_SHARE, Message(masks.status())});
  masks_ = *std::move(masks);
  return OkStatus();
}

Status Session::OnFinish(const v1::Finish& finish, const std::string& payload) {
  StatusOr<SharedModel> shared = DecodeFinish(finish, payload, node_.CatalogueRows());
  if (!shared.ok()) return Refuse(BadRequest(shared.status()));
  const v1::Job& job = job_.value();
  if (const auto objection = CheckFinalModel(job, *shared)) return Refuse(*objection);
  node_.chosen_round = finish.chosen_round();
  node_.rank_limited = finish.rank_limited();
  node_.started_cold = finish.started_cold();
  // The catalogue may be a center's guesses. How the fit ends, or how long it takes, would show
  // which of them this node holds, so the center gets its answer first.
  if (node_.doubts_rows) {
    node_.folder.events().Record(
        Severity::kWarning, "unproven_catalogue", node_.round, "",
        "this node has no proof that the catalogue's ids are shared, as it took no part in finding "
        "them; it takes the model, and tells the center nothing of how that went");
    unproven_model_ = *std::move(shared);
    return SendSaved();
  }
  const Status outcome = KeepModel(*std::move(shared));
  // Whether the fit overflowed depends on the entries, so a private job ends alike either way.
  if (job.has_privacy() && !IsFileError(outcome)) {
    private_outcome_ = outcome;
  } else {
    RETURN_IF_ERROR(outcome);
  }
  return SendSaved();
}

Status Session::SendSaved() {
  node_.has_taken_leave = true;
  node_.hides_outcome = unproven_model_ || private_outcome_;
  v1::NodeMessage saved;
  saved.mutable_saved();
  return Send(saved);
}

Status Session::KeepModel(SharedModel shared) {
  const v1::Job& job = job_.value();
  node_.own_rows.Widen(shared);
  if (!shared.IsValid())
    return Refuse(
        {v1::Refusal::BAD_REQUEST, "the center sent a model that does not suit its catalogue"});
  RETURN_IF_ERROR(CheckValuesFor(shared));
  node_.notices.OfModel(shared, node_.fitted(), node_.round);
  return SaveFinalModel(job, std::move(shared), node_);
}

}  // namespace fedmc::node
