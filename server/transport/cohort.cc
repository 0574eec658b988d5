#include "server/transport/cohort.h"

#include <algorithm>

#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/base/version.h"
#include "common/sums/neighbours.h"
#include "common/tls/crypto.h"
#include "common/wire/wording.h"

namespace fedmc::server {
namespace {

// A node that breaks one round this often is treated as absent.
constexpr int kMostLossesInRound = 20;
// Before a refusal ends a run, the others get this long to come and hear of it. Staying nodes look
// for a run every two seconds.
constexpr auto kTimeToGather = std::chrono::seconds(3);
constexpr size_t kLargestKeyShare = 16384;
constexpr size_t kFingerprintBytes = 32;
constexpr size_t kPublicKeyBytes = 32;

std::string NoAnswerWithin(double timeout) {
  return fmt::format("no answer within {:g} s", timeout);
}

bool Lacks(const std::optional<v1::Release>& release, v1::Feature feature) {
  return release && !SharedWith(*release).contains(feature);
}

}  // namespace

Cohort::Cohort(Settings settings, const Roster& roster, const EventLog& events)
    : settings_(std::move(settings)), events_(events), job_(settings_.job) {
  const MutexLock lock(mutex_);
  for (size_t i = 0; i < roster.names.size(); ++i) {
    Member& member = members_[roster.names[i]];
    member.fingerprint = roster.fingerprints[i];
    member.dropped = std::count(roster.dropped.begin(), roster.dropped.end(), roster.names[i]) > 0;
  }
  // A drop holds only for as long as min_nodes allows it.
  if (Members().size() >= settings_.min_nodes) return;
  for (auto& [name, member] : members_) member.dropped = false;
}

Status Cohort::Admit(const v1::Hello& hello, NodeLink* link) {
  const MutexLock lock(mutex_);
  const auto found = members_.find(hello.name());
  if (found == members_.end()) {
    return absl::PermissionDeniedError(
        fmt::format("the name {} is not among the center's nodes", Quote(hello.name())));
  }
  for (const v1::Feature feature : required_) {
    if (!SharedWith(hello.release()).contains(feature))
      return absl::FailedPreconditionError(
          DescribeFeatureNeeded(feature, hello.name(), hello.release()));
  }
  Member& member = found->second;
  if (member.link != nullptr) {
    if (member.instance != hello.instance()) {
      return absl::AlreadyExistsError(
          fmt::format("another node named {} is connected; each needs its own kit", hello.name()));
    }
    member.link->Cancel();
    Disconnect(hello.name(), member);
  }
  member.link = link;
  member.has_joined = false;
  member.instance = hello.instance();
  NoteRelease(hello.name(), member, hello.release());
  link->Send(job_);
  return OkStatus();
}

void Cohort::NoteRelease(const std::string& name, Member& member, const v1::Release& release) {
  const Features before = member.release ? SharedWith(*member.release) : OwnFeatures();
  const Features shared = SharedWith(release);
  for (const v1::Feature feature : before) {
    if (shared.contains(feature) || member.dropped) continue;
    events_.Record(Severity::kWarning, "feature_off", round_, name,
                   DescribeFeatureOff(feature, "node " + name, release));
  }
  member.release = Vetted(release);
}

Status Cohort::Receive(const std::string& name, const NodeLink* link,
                       const v1::NodeMessage& message) {
  // Before the lock, as a certificate takes long to verify.
  if (message.has_key_share()) RETURN_IF_ERROR(CheckKeyShare(name, message.key_share()));
  const MutexLock lock(mutex_);
  Member& member = members_.at(name);
  if (member.link != link)
    return absl::UnavailableError("a newer connection has replaced this one");
  if (message.has_refusal()) return OnRefusal(name, message.refusal().rule());
  if (message.has_ready() && !member.ready) return OnReady(name, member, message.ready());
  if (message.has_answer() && member.ready)
    return member.dropped ? OkStatus() : OnAnswer(name, message.answer());
  if (message.has_key_share() && member.ready) return OnKeyShare(member, message.key_share());
  if (message.has_saved() && member.ready && make_finish_) return OnSaved(name, member);
  return absl::InvalidArgumentError("it sent a message out of turn");
}

// The neighbours check the share themselves, but would all leave over a bad one. So its sender is
// turned away here: its certificate may have expired since it connected.
Status Cohort::CheckKeyShare(const std::string& name, const v1::KeyShare& share) const {
  const StatusOr<std::string> certified =
      settings_.identity ? settings_.identity->VerifyCertificate(share.certificate(), Role::kNode)
                         : name;
  if (!certified.ok()) return absl::PermissionDeniedError(Message(certified.status()));
  if (*certified != name || share.name() != name || share.public_key().size() != kPublicKeyBytes ||
      share.ByteSizeLong() > kLargestKeyShare) {
    return absl::InvalidArgumentError("its key share is malformed");
  }
  return OkStatus();
}

Status Cohort::OnKeyShare(Member& member, const v1::KeyShare& share) {
  if (share.epoch() == epoch_) member.key_share = share;
  mutex_.Notify();
  return OkStatus();
}

Status Cohort::OnSaved(const std::string& name, Member& member) {
  member.saved = true;
  settings_.on_delivery(name);
  events_.Record(Severity::kInfo, "delivered", round_, name,
                 fmt::format("node {} saved its model", name));
  mutex_.Notify();
  return OkStatus();
}

Status Cohort::OnReady(const std::string& name, Member& member, const v1::Ready& ready) {
  if (ready.data_fingerprint().size() != kFingerprintBytes ||
      ready.noise_id().size() > kFingerprintBytes)
    return absl::InvalidArgumentError("its fingerprint is malformed");
  // Data binds a node only once it has gone into a sum, which before round 1 may be the
  // catalogue's.
  const bool bound = (round_ > 0 || settings_.yields_to_new_data) && !member.fingerprint.empty() &&
                     !member.dropped;
  if (bound && member.fingerprint != ready.data_fingerprint()) {
    if (settings_.yields_to_new_data) {
      interruption_.Update(WithReason(Reason::kDataChanged,
                                      FederationError("a node has come back with other data")));
      mutex_.Notify();
      return absl::UnavailableError("a new run will begin");
    }
    return absl::FailedPreconditionError(
        "its data has changed since it joined this run; restore the data and the node's output "
        "folder, or start a new run by giving the center a new --out");
  }
  member.fingerprint = ready.data_fingerprint();
  member.noise_id = ready.noise_id();
  member.min_row_columns = std::min<uint32_t>(ready.min_row_columns(), kMaxIds);
  member.requires_peers = ready.require_peers();
  member.max_rank = ready.max_rank();
  member.rank_limit = {
      static_cast<int>(std::min<uint32_t>(ready.columns_per_factor(), kMaxIds)),
      static_cast<int>(std::min<uint32_t>(ready.list_columns_per_factor(), kMaxIds))};
  member.holds_changes = ready.holds_changes();
  member.holds_records = ready.holds_records();
  member.asks_for_cold_start = ready.asks_for_cold_start();
  member.declines_mixtures = ready.declines_mixtures();
  member.ready = true;
  member.last_refusal.clear();
  if (!std::exchange(member.has_joined, true))
    events_.Record(
        Severity::kInfo, "joined", round_, name,
        fmt::format("node {} joined{}", name,
                    member.dropped ? "; it was dropped, so it only gets the final model" : ""));
  if (make_finish_) SendFinish(member);
  mutex_.Notify();
  return OkStatus();
}

Status Cohort::OnAnswer(const std::string& name, const v1::Answer& answer) {
  if (answer.attempt() > attempt_)
    return absl::InvalidArgumentError("it answered a request that was never sent");
  if (!tally_ || answer.attempt() != tally_->attempt() || tally_->HasAnswered(name))
    return OkStatus();  // late or repeated
  if (const Status added = tally_->Add(name, answer); !added.ok()) {
    return absl::InvalidArgumentError("its answer was discarded: " + Message(added));
  }
  if (tally_->HasAnswered(name)) mutex_.Notify();
  return OkStatus();
}

Status Cohort::OnRefusal(const std::string& name, v1::Refusal::Rule rule) {
  const std::string message = fmt::format("node {} refused to go on: {}", name, DescribeRule(rule));
  Member& member = members_.at(name);
  if (member.saved || std::exchange(member.last_refusal, message) == message) return OkStatus();
  events_.Record(Severity::kWarning, "refused", round_, name, message);
  refused_at_ = Clock::now();
  if (rule == v1::Refusal::STATE_LOST) {
    interruption_.Update(
        absl::DataLossError(message + ". This run cannot go on: start a new one with a new --out, "
                                      "or use accelerated or altgdmin, which survive restarts"));
  }
  mutex_.Notify();
  return OkStatus();
}

void Cohort::Leave(const std::string& name, const NodeLink* link) {
  const MutexLock lock(mutex_);
  if (Member& member = members_.at(name); member.link == link) Disconnect(name, member);
}

void Cohort::Disconnect(const std::string& name, Member& member) {
  member.link = nullptr;
  if (!std::exchange(member.ready, false) || member.dropped) return;
  ++generation_;
  ++member.losses_this_round;
  if (!member.saved && member.last_refusal.empty() && interruption_.ok()) {
    events_.Record(Severity::kWarning, "lost", round_, name,
                   fmt::format("lost node {}; waiting for it to come back", name));
  }
  mutex_.Notify();
}

bool Cohort::Lists(const std::string& name) const {
  const MutexLock lock(mutex_);
  return members_.contains(name);
}

void Cohort::Describe(v1::StatusReply& reply) const {
  const MutexLock lock(mutex_);
  reply.set_protocol_version(kProtocolVersion);
  reply.set_run_id(settings_.run_id);
  reply.set_phase(phase_);
  reply.set_round(round_);
  for (const auto& [name, member] : members_) {
    if (member.ready) reply.add_connected(name);
    if (member.dropped) {
      reply.add_dropped(name);
    } else if (!member.saved && (!member.ready || (tally_ && !tally_->HasAnswered(name)))) {
      reply.add_awaited(name);
    }
  }
}

std::vector<std::string> Cohort::Select(const Pending& wanted) const {
  std::vector<std::string> names;
  for (const auto& [name, member] : members_) {
    if (!member.dropped && wanted(name, member)) names.push_back(name);
  }
  return names;
}

std::vector<std::string> Cohort::Members() const {
  return Select([](const std::string& /*name*/, const Member& /*member*/) { return true; });
}

Agreement Cohort::Agree() const {
  Agreement agreement{OwnFeatures()};
  agreement.epoch = epoch_;
  agreement.generation = generation_;
  for (const std::string& name : Members()) {
    if (const std::string& id = members_.at(name).noise_id; !id.empty())
      agreement.noise_context = Sha256({agreement.noise_context, name, id});
    const v1::Release& release = members_.at(name).release.value();
    const Features shared = SharedWith(release);
    const auto lacks = [&](v1::Feature feature) { return !shared.contains(feature); };
    if (std::erase_if(agreement.features, lacks) == 0) continue;
    v1::Holdback& holdback = agreement.holdbacks.emplace_back();
    holdback.set_name(name);
    *holdback.mutable_release() = release;
  }
  return agreement;
}

// True when no member is pending. False if the cohort changed first.
StatusOr<bool> Cohort::Await(const Pending& pending) {
  const uint64_t generation = generation_;
  const auto still_pending = [&](const auto& item) {
    return !item.second.dropped && pending(item.first, item.second);
  };
  const Clock::time_point deadline = After(settings_.round_timeout);
  for (bool in_time = true;; in_time = mutex_.Wait(deadline)) {
    RETURN_IF_ERROR(interruption_);
    if (generation_ != generation) return false;
    if (std::none_of(members_.begin(), members_.end(), still_pending)) return true;
    if (!in_time) break;
  }
  RETURN_IF_ERROR(GiveUpOn(Select(pending), NoAnswerWithin(settings_.round_timeout)));
  return false;
}

std::string Cohort::NeedFor(const std::vector<std::string>& names) const {
  const size_t left = Members().size() - names.size();
  const auto insistent = Select([&](const std::string& name, const Member& member) {
    return member.requires_peers && std::ranges::count(names, name) == 0;
  });
  if (!insistent.empty())
    return fmt::format("min_nodes cannot help, as node {} has policy.require_peers", insistent[0]);
  if (left >= settings_.min_nodes) return "";
  return left < (settings_.masked ? 2 : 1)
             ? "min_nodes cannot help, as too few would remain"
             : fmt::format("with `min_nodes: {}`, the others would go on", left);
}

Status Cohort::GiveUpOn(const std::vector<std::string>& names, std::string why) {
  const bool refused = why.empty();
  for (const std::string& name : names) {
    if (const std::string& refusal = members_.at(name).last_refusal; !refusal.empty())
      why += (why.empty() ? "" : "; ") + refusal;
  }
  const size_t left = Members().size() - names.size();
  if (const std::string need = NeedFor(names); !need.empty()) {
    const std::string message =
        fmt::format("gave up on {} {}: {}; {}. {}", names.size() == 1 ? "node" : "nodes",
                    Join(names), why, need, settings_.advice);
    // Only a timeout may pass by itself.
    return refused ? FederationError("{}", message) : absl::DeadlineExceededError(message);
  }
  for (const std::string& name : names) {
    members_.at(name).dropped = true;
    events_.Record(Severity::kWarning, "dropped", round_, name,
                   fmt::format("going on without node {}: {}, and min_nodes allows a cohort of {}",
                               name, why, left));
  }
  ++generation_;
  return OkStatus();
}

Status Cohort::AwaitReady(double timeout) {
  const auto unsteady = Select([](const std::string& /*name*/, const Member& m) {
    return m.losses_this_round >= kMostLossesInRound;
  });
  if (!unsteady.empty())
    RETURN_IF_ERROR(
        GiveUpOn(unsteady, fmt::format("lost {} times in one round", kMostLossesInRound)));
  const Pending is_absent = [](const std::string& /*name*/, const Member& m) { return !m.ready; };
  for (const Clock::time_point deadline = After(timeout);;) {
    RETURN_IF_ERROR(interruption_);
    const std::vector<std::string> absent = Select(is_absent);
    if (absent.empty()) return OkStatus();
    Clock::time_point wake = deadline;
    if (const std::vector<std::string> refusers = Refusers(); !refusers.empty()) {
      const bool needed = !NeedFor(refusers).empty();
      const bool ends = needed && settings_.yields_to_refusal;
      if (ends) wake = std::min(wake, refused_at_ + kTimeToGather);
      if ((refusers == absent && (ends || !needed)) || (ends && Clock::now() >= wake))
        return GiveUpOn(refusers, "");
    }
    if (Clock::now() >= deadline) return GiveUpOn(absent, NoAnswerWithin(timeout));
    mutex_.Wait(wake);
  }
}

std::vector<std::string> Cohort::Refusers() const {
  return Select([](const std::string& /*name*/, const Member& member) {
    return !member.ready && !member.last_refusal.empty();
  });
}

void Cohort::Broadcast(const Transmission& transmission) {
  for (const auto& [name, member] : members_) {
    if (member.ready && !member.dropped) member.link->Send(transmission);
  }
}

StatusOr<bool> Cohort::AgreeKeys() {
  if (!settings_.masked || keyed_generation_ == generation_) return true;
  const std::vector<std::string> names = Members();
  v1::CenterMessage request;
  request.mutable_key_request()->set_epoch(++epoch_);
  request.mutable_key_request()->mutable_cohort()->Add(names.begin(), names.end());
  for (const std::string& name : names) {
    if (required_.contains(v1::NOISY_SUMS))
      request.mutable_key_request()->add_noise_ids(members_.at(name).noise_id);
  }
  for (auto& [name, member] : members_) member.key_share.reset();
  Broadcast(Transmit(request));
  ASSIGN_OR_RETURN(const bool shared, Await([](const std::string& /*name*/, const Member& m) {
                     return !m.key_share;
                   }));
  if (!shared) return false;
  const MaskGraph graph(names,
                        settings_.identity ? settings_.identity->AuthorityFingerprint() : "");
  for (const std::string& name : names) {
    v1::CenterMessage relay;
    v1::KeyShares& shares = *relay.mutable_key_shares();
    for (const std::string& neighbour : graph.NeighboursOf(name))
      *shares.add_shares() = members_.at(neighbour).key_share.value();
    members_.at(name).link->Send(Transmit(std::move(relay)));
  }
  keyed_generation_ = generation_;
  return true;
}

Status Cohort::AwaitAll(double timeout) {
  const MutexLock lock(mutex_);
  return AwaitReady(timeout);
}

void Cohort::Announce(Transmission job) {
  const MutexLock lock(mutex_);
  job_ = std::move(job);
  ++generation_;
  for (auto& [name, member] : members_) {
    if (std::exchange(member.ready, false)) {
      member.link->Send(job_);
    } else if (member.link != nullptr) {
      // Its Ready could be for either job, so it must join again.
      std::exchange(member.link, nullptr)->Cancel();
    }
  }
}

StatusOr<Tally> Cohort::Exchange(const MakeQuestion& make_question) {
  const MutexLock lock(mutex_);
  for (auto& [name, member] : members_) member.losses_this_round = 0;
  while (true) {
    RETURN_IF_ERROR(AwaitReady(settings_.round_timeout));
    ASSIGN_OR_RETURN(const bool keyed, AgreeKeys());
    if (!keyed) continue;
    ASSIGN_OR_RETURN(const Question question, make_question(++attempt_, Members().size(), Agree()));
    Broadcast(question.transmission);
    Tally& tally = tally_.emplace(attempt_, question.words, question.scalar_words);
    const StatusOr<bool> complete = Await([&](const std::string& name, const Member& /*member*/) {
      return !tally.HasAnswered(name);
    });
    Tally finished = std::move(tally);
    tally_.reset();
    RETURN_IF_ERROR(complete.status());
    if (*complete) return finished;
    events_.Record(Severity::kInfo, "retry", round_, "",
                   fmt::format("round {} was incomplete, and will be repeated", round_ + 1));
  }
}

void Cohort::SendFinish(const Member& member) {
  const Features features = SharedWith(member.release.value());
  Transmission& finish = finishes_[features];
  if (finish == nullptr) finish = make_finish_(features);
  member.link->Send(finish);
}

std::vector<std::string> Cohort::Deliver(MakeFinish make_finish, std::vector<std::string> awaited,
                                         double timeout) {
  const MutexLock lock(mutex_);
  make_finish_ = std::move(make_finish);
  for (const auto& [name, member] : members_) {
    if (member.ready) SendFinish(member);
  }
  const Clock::time_point deadline = After(timeout);
  for (bool in_time = true;; in_time = mutex_.Wait(deadline)) {
    bool pending = false;
    for (const auto& [name, member] : members_) {
      if (member.saved) std::erase(awaited, name);
      const bool has_left = settings_.yields_to_refusal && !member.last_refusal.empty();
      pending = pending || (!member.saved && !has_left &&
                            (member.ready || std::ranges::count(awaited, name) > 0));
    }
    if (!in_time || !interruption_.ok() || !pending) return awaited;
  }
}

void Cohort::Abort(const Status& reason) {
  v1::CenterMessage message;
  message.mutable_abort()->set_reason(Message(reason));
  message.mutable_abort()->set_exit_status(ExitStatus(reason));
  const Transmission abort = Transmit(std::move(message));
  const MutexLock lock(mutex_);
  interruption_.Update(reason);
  for (const auto& [name, member] : members_) {
    if (member.link != nullptr) member.link->Send(abort);
  }
  const auto is_here = [](const auto& item) { return item.second.ready; };
  const Clock::time_point deadline = After(2);
  while (std::any_of(members_.begin(), members_.end(), is_here) && mutex_.Wait(deadline)) {
  }
}

bool Cohort::Offers(v1::Feature feature) const {
  const MutexLock lock(mutex_);
  // A node that was dropped may still come for the model.
  return std::ranges::none_of(members_, [&](const auto& item) {
    return Lacks(item.second.release, feature) ||
           (feature == v1::MIXTURES && item.second.declines_mixtures);
  });
}

Status Cohort::Require(v1::Feature feature) {
  const MutexLock lock(mutex_);
  if (!required_.insert(feature).second) return OkStatus();
  for (auto& [name, member] : members_) {
    if (!Lacks(member.release, feature)) continue;
    if (!member.dropped)
      return FederationError("{}", DescribeFeatureNeeded(feature, name, member.release.value()));
    if (member.link != nullptr) member.link->Cancel();  // it would misread the final model
    Disconnect(name, member);
  }
  return OkStatus();
}

int Cohort::MinRowColumns() const {
  const MutexLock lock(mutex_);
  uint32_t most = 1;
  for (const auto& [name, member] : members_) most = std::max(most, member.min_row_columns);
  return static_cast<int>(most);
}

bool Cohort::WantsColdStart() const {
  const MutexLock lock(mutex_);
  return std::ranges::any_of(members_,
                             [](const auto& item) { return item.second.asks_for_cold_start; });
}

bool Cohort::HoldsRecords() const {
  const MutexLock lock(mutex_);
  return std::ranges::any_of(members_, [](const auto& item) { return item.second.holds_records; });
}

bool Cohort::HoldsChanges() const {
  const MutexLock lock(mutex_);
  return std::ranges::any_of(members_, [](const auto& item) { return item.second.holds_changes; });
}

RankLimit Cohort::StrictestRankLimit() const {
  const MutexLock lock(mutex_);
  RankLimit limit;
  for (const auto& [name, member] : members_) limit.Tighten(member.rank_limit);
  return limit;
}

int Cohort::MaxRank() const {
  const MutexLock lock(mutex_);
  uint32_t least = kMaxRank;
  for (const auto& [name, member] : members_) {
    if (member.max_rank > 0) least = std::min(least, member.max_rank);
  }
  return static_cast<int>(least);
}

void Cohort::Interrupt(const Status& reason) {
  const MutexLock lock(mutex_);
  interruption_.Update(reason);
  mutex_.Notify();
}

void Cohort::SetProgress(std::string_view phase, int round) {
  const MutexLock lock(mutex_);
  phase_ = phase;
  round_ = round;
}

int Cohort::round() const {
  const MutexLock lock(mutex_);
  return round_;
}

Roster Cohort::roster() const {
  const MutexLock lock(mutex_);
  Roster roster;
  for (const auto& [name, member] : members_) {
    roster.names.push_back(name);
    roster.fingerprints.push_back(member.fingerprint);
    if (member.dropped) roster.dropped.push_back(name);
  }
  return roster;
}

}  // namespace fedmc::server
