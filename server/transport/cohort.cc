#include "server/transport/cohort.h"

#include <algorithm>

#include "common/base/text.h"
#include "common/base/version.h"
#include "common/sums/neighbours.h"
#include "common/wire/codec.h"

namespace fedmc {
namespace {

// A node that breaks one round this often is treated as absent.
constexpr int kMostLossesInRound = 20;
constexpr size_t kLargestKeyShare = 16384;
constexpr size_t kFingerprintBytes = 32;
constexpr size_t kPublicKeyBytes = 32;

}  // namespace

Cohort::Cohort(Settings settings, const Roster& roster, const EventLog& events)
    : settings_(std::move(settings)), events_(events) {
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
  const Lock lock(mutex_);
  const auto found = members_.find(hello.name());
  if (found == members_.end()) {
    return absl::PermissionDeniedError(
        fmt::format("the name {} is not among the center's nodes", Quote(hello.name())));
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
  member.instance = hello.instance();
  link->Send(settings_.job);
  return OkStatus();
}

Status Cohort::Receive(const std::string& name, const NodeLink* link,
                       const v1::NodeMessage& message) {
  const Lock lock(mutex_);
  Member& member = members_.at(name);
  if (member.link != link)
    return absl::UnavailableError("a newer connection has replaced this one");
  if (message.has_refusal()) return OnRefusal(name, message.refusal().rule());
  if (message.has_ready() && !member.ready) return OnReady(name, member, message.ready());
  if (message.has_answer() && member.ready)
    return member.dropped ? OkStatus() : OnAnswer(name, message.answer());
  if (message.has_key_share() && member.ready) return OnKeyShare(name, member, message.key_share());
  if (message.has_saved() && member.ready && finish_ != nullptr) return OnSaved(name, member);
  return absl::InvalidArgumentError("it sent a message out of turn");
}

// The neighbours check the share themselves, but would all leave over a bad one. So its sender is
// turned away here: its certificate may have expired since it connected.
Status Cohort::OnKeyShare(const std::string& name, Member& member, const v1::KeyShare& share) {
  const StatusOr<std::string> certified =
      settings_.identity ? settings_.identity->VerifyCertificate(share.certificate(), Role::kNode)
                         : name;
  if (!certified.ok()) return absl::PermissionDeniedError(Message(certified.status()));
  if (*certified != name || share.name() != name || share.public_key().size() != kPublicKeyBytes ||
      share.ByteSizeLong() > kLargestKeyShare) {
    return absl::InvalidArgumentError("its key share is malformed");
  }
  if (share.epoch() == epoch_) member.key_share = share;
  changed_.notify_all();
  return OkStatus();
}

Status Cohort::OnSaved(const std::string& name, Member& member) {
  member.saved = true;
  settings_.on_delivery(name);
  events_.Record(Severity::kInfo, "delivered", round_, name,
                 fmt::format("node {} saved its model", name));
  changed_.notify_all();
  return OkStatus();
}

Status Cohort::OnReady(const std::string& name, Member& member, const v1::Ready& ready) {
  if (ready.data_fingerprint().size() != kFingerprintBytes)
    return absl::InvalidArgumentError("its fingerprint is malformed");
  // Data binds a node only once it has gone into a sum.
  const bool bound = round_ > 0 && !member.fingerprint.empty() && !member.dropped;
  if (bound && member.fingerprint != ready.data_fingerprint()) {
    return absl::FailedPreconditionError(
        "its data has changed since it joined this run; restore the data and the node's output "
        "folder, or start a new run by giving the center a new --out");
  }
  member.fingerprint = ready.data_fingerprint();
  member.ready = true;
  member.last_refusal.clear();
  events_.Record(
      Severity::kInfo, "joined", round_, name,
      fmt::format("node {} joined{}", name,
                  member.dropped ? "; it was dropped, so it only gets the final model" : ""));
  if (finish_ != nullptr) member.link->Send(finish_);
  changed_.notify_all();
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
  if (tally_->HasAnswered(name)) changed_.notify_all();
  return OkStatus();
}

Status Cohort::OnRefusal(const std::string& name, v1::Refusal::Rule rule) {
  const std::string message = fmt::format("node {} refused to go on: {}", name, DescribeRule(rule));
  events_.Record(Severity::kWarning, "refused", round_, name, message);
  members_.at(name).last_refusal = message;
  if (rule == v1::Refusal::STATE_LOST) {
    interruption_.Update(
        absl::DataLossError(message + ". This run cannot go on: start a new one with a new --out, "
                                      "or use accelerated or altgdmin, which survive restarts"));
    changed_.notify_all();
  }
  return OkStatus();
}

void Cohort::Leave(const std::string& name, const NodeLink* link) {
  const Lock lock(mutex_);
  if (Member& member = members_.at(name); member.link == link) Disconnect(name, member);
}

void Cohort::Disconnect(const std::string& name, Member& member) {
  member.link = nullptr;
  if (!std::exchange(member.ready, false) || member.dropped) return;
  ++generation_;
  ++member.losses_this_round;
  if (!member.saved && interruption_.ok()) {
    events_.Record(Severity::kWarning, "lost", round_, name,
                   fmt::format("lost node {}; waiting for it to come back", name));
  }
  changed_.notify_all();
}

bool Cohort::Lists(const std::string& name) const {
  const Lock lock(mutex_);
  return members_.contains(name);
}

void Cohort::Describe(v1::StatusReply& reply) const {
  const Lock lock(mutex_);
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

// True when no member is pending. False if, `until_change`, the cohort changed first.
StatusOr<bool> Cohort::Await(Lock& lock, const Pending& pending, double timeout,
                             bool until_change) {
  const uint64_t generation = generation_;
  const auto voided = [&] { return until_change && generation_ != generation; };
  const auto still_pending = [&](const auto& item) {
    return !item.second.dropped && pending(item.first, item.second);
  };
  const bool in_time = changed_.wait_until(lock, After(timeout), [&] {
    return !interruption_.ok() || voided() ||
           std::none_of(members_.begin(), members_.end(), still_pending);
  });
  RETURN_IF_ERROR(interruption_);
  if (!in_time)
    RETURN_IF_ERROR(GiveUpOn(Select(pending), fmt::format("no answer within {:g} s", timeout)));
  return !voided();
}

Status Cohort::GiveUpOn(const std::vector<std::string>& names, std::string why) {
  for (const std::string& name : names) {
    if (const std::string& refusal = members_.at(name).last_refusal; !refusal.empty())
      why += "; " + refusal;
  }
  const size_t left = Members().size() - names.size();
  if (left < settings_.min_nodes) {
    return absl::DeadlineExceededError(
        fmt::format("gave up on {} {}: {}. Start what is missing, and run the center again with "
                    "the same command to resume",
                    names.size() == 1 ? "node" : "nodes", Join(names), why));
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

Status Cohort::AwaitReady(Lock& lock, double timeout) {
  const auto unsteady = Select([](const std::string& /*name*/, const Member& m) {
    return m.losses_this_round >= kMostLossesInRound;
  });
  if (!unsteady.empty())
    RETURN_IF_ERROR(
        GiveUpOn(unsteady, fmt::format("lost {} times in one round", kMostLossesInRound)));
  return Await(
             lock, [](const std::string& /*name*/, const Member& m) { return !m.ready; }, timeout,
             false)
      .status();
}

void Cohort::Broadcast(const Transmission& transmission) {
  for (const auto& [name, member] : members_) {
    if (member.ready && !member.dropped) member.link->Send(transmission);
  }
}

StatusOr<bool> Cohort::AgreeKeys(Lock& lock) {
  if (!settings_.masked || keyed_generation_ == generation_) return true;
  const std::vector<std::string> names = Members();
  v1::CenterMessage request;
  request.mutable_key_request()->set_epoch(++epoch_);
  request.mutable_key_request()->mutable_cohort()->Add(names.begin(), names.end());
  for (auto& [name, member] : members_) member.key_share.reset();
  Broadcast(Transmit(request));
  ASSIGN_OR_RETURN(
      const bool shared,
      Await(
          lock, [](const std::string& /*name*/, const Member& m) { return !m.key_share; },
          settings_.round_timeout, true));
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
  Lock lock(mutex_);
  return AwaitReady(lock, timeout);
}

StatusOr<Tally> Cohort::Exchange(const std::function<Transmission(uint64_t)>& request,
                                 size_t words) {
  Lock lock(mutex_);
  for (auto& [name, member] : members_) member.losses_this_round = 0;
  while (true) {
    RETURN_IF_ERROR(AwaitReady(lock, settings_.round_timeout));
    ASSIGN_OR_RETURN(const bool keyed, AgreeKeys(lock));
    if (!keyed) continue;
    Broadcast(request(++attempt_));
    Tally& tally = tally_.emplace(attempt_, words);
    const StatusOr<bool> complete = Await(
        lock,
        [&](const std::string& name, const Member& /*member*/) { return !tally.HasAnswered(name); },
        settings_.round_timeout, true);
    Tally finished = std::move(tally);
    tally_.reset();
    RETURN_IF_ERROR(complete.status());
    if (*complete) return finished;
    events_.Record(Severity::kInfo, "retry", round_, "",
                   fmt::format("round {} was incomplete, and will be repeated", round_ + 1));
  }
}

std::vector<std::string> Cohort::Deliver(Transmission finish, std::vector<std::string> awaited,
                                         double timeout) {
  Lock lock(mutex_);
  finish_ = std::move(finish);
  for (auto& [name, member] : members_) {
    if (member.ready) member.link->Send(finish_);
  }
  const auto has_saved = [&](const std::string& name) { return members_.at(name).saved; };
  const auto is_saving = [](const auto& item) { return item.second.ready && !item.second.saved; };
  changed_.wait_until(lock, After(timeout), [&] {
    std::erase_if(awaited, has_saved);
    return !interruption_.ok() ||
           (awaited.empty() && std::none_of(members_.begin(), members_.end(), is_saving));
  });
  return awaited;
}

void Cohort::Abort(const Status& reason) {
  v1::CenterMessage message;
  message.mutable_abort()->set_reason(Message(reason));
  message.mutable_abort()->set_exit_status(ExitStatus(reason));
  const Transmission abort = Transmit(std::move(message));
  Lock lock(mutex_);
  interruption_.Update(reason);
  for (const auto& [name, member] : members_) {
    if (member.link != nullptr) member.link->Send(abort);
  }
  changed_.wait_until(lock, After(2), [&] {
    return std::none_of(members_.begin(), members_.end(),
                        [](const auto& item) { return item.second.ready; });
  });
}

void Cohort::Interrupt(const Status& reason) {
  const Lock lock(mutex_);
  interruption_.Update(reason);
  changed_.notify_all();
}

void Cohort::SetProgress(std::string_view phase, int round) {
  const Lock lock(mutex_);
  phase_ = phase;
  round_ = round;
}

int Cohort::round() const {
  const Lock lock(mutex_);
  return round_;
}

Roster Cohort::roster() const {
  const Lock lock(mutex_);
  Roster roster;
  for (const auto& [name, member] : members_) {
    roster.names.push_back(name);
    roster.fingerprints.push_back(member.fingerprint);
    if (member.dropped) roster.dropped.push_back(name);
  }
  return roster;
}

}  // namespace fedmc
