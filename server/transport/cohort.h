#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "common/base/mutex.h"
#include "common/base/stopwatch.h"
#include "common/files/event_log.h"
#include "common/privacy/rank_limit.h"
#include "common/tls/identity.h"
#include "common/wire/codec.h"
#include "server/transport/node_link.h"
#include "server/transport/roster.h"
#include "server/transport/tally.h"

namespace fedmc::server {

// The nodes of a run and the state of their streams. The server's threads feed it, and one
// driving thread waits on it. Thread-safe.
class Cohort {
 public:
  struct Settings {
    std::string run_id;
    Transmission job;  // until Announce
    bool masked = false;
    std::optional<Identity> identity;
    size_t min_nodes = 0;
    double round_timeout = 0;
    // Called, under the cohort's lock, when a node has saved its model.
    std::function<void(const std::string&)> on_delivery;
    // What to do after a timeout.
    std::string advice =
        "Start what is missing, and run the center again with the same command to resume";
    // Whether a node that comes back with other data ends the run, and is not just turned away.
    bool yields_to_new_data = false;
    // Whether a refusal ends a run that cannot do without that node. Otherwise the node is awaited,
    // in case it is mended.
    bool yields_to_refusal = false;
  };

  // One attempt at a round: what to send, and how many words each answer has.
  struct Question {
    Transmission transmission;
    size_t words = 0;
    size_t scalar_words = kScalarWords;
  };
  using MakeQuestion =
      std::function<StatusOr<Question>(uint64_t attempt, size_t nodes, const Agreement& agreement)>;
  using MakeFinish = std::function<Transmission(const Features&)>;

  Cohort(Settings settings, const Roster& roster, const EventLog& events);

  // For a stream, one call at a time. `link` must live until Leave. An error from Receive ends the
  // stream.
  Status Admit(const v1::Hello& hello, NodeLink* link);
  Status Receive(const std::string& name, const NodeLink* link, const v1::NodeMessage& message);
  void Leave(const std::string& name, const NodeLink* link);
  bool Lists(const std::string& name) const;
  void Describe(v1::StatusReply& reply) const;

  // For the driving thread. Nodes that keep a wait from ending by its timeout are dropped if
  // min_nodes allows; otherwise the wait fails and names them. Those that have refused are
  // dropped as soon as the others are here.
  Status AwaitAll(double timeout);
  // Takes the place of the job, for every node that is here or comes.
  void Announce(Transmission job);
  // Agrees keys where they are needed, and repeats the request until every member has answered
  // one and the same attempt.
  StatusOr<Tally> Exchange(const MakeQuestion& make_question);
  // Sends the model to each node that is or comes here, until all `awaited` have saved their
  // models or the timeout ends. Returns those that have not.
  std::vector<std::string> Deliver(MakeFinish make_finish, std::vector<std::string> awaited,
                                   double timeout);
  // Tells the nodes that the run has failed for good.
  void Abort(const Status& reason);

  // Whether every member that has been heard from has `feature`.
  bool Offers(v1::Feature feature) const;
  // Admits no node without `feature` from now on. Fails if a member lacks it.
  Status Require(v1::Feature feature);

  // The most that a member's policy asks for.
  int MinRowColumns() const;

  // The least that a member's policy allows.
  int MaxRank() const;
  RankLimit StrictestRankLimit() const;
  // Whether any node's policy has small changes wait.
  bool HoldsChanges() const;
  // Whether any node has said that the lines of its file are records.
  bool HoldsRecords() const;
  // Whether any node has asked that the run start from no earlier model.
  bool WantsColdStart() const;

  // Makes every wait, now and later, fail with `reason`.
  void Interrupt(const Status& reason);
  void SetProgress(std::string_view phase, int round);
  int round() const;
  Roster roster() const;

 private:
  struct Member {
    NodeLink* link = nullptr;
    std::string instance;
    std::string fingerprint;
    std::string noise_id;
    uint32_t min_row_columns = 0;
    uint32_t max_rank = 0;  // 0 if it did not say
    bool holds_records = false;
    RankLimit rank_limit;
    bool holds_changes = false;
    bool asks_for_cold_start = false;
    bool declines_mixtures = false;
    std::optional<v1::Release> release;  // from its last Hello
    bool requires_peers = false;
    bool has_joined = false;  // on this link
    bool ready = false;
    bool dropped = false;
    bool saved = false;
    int losses_this_round = 0;
    std::optional<v1::KeyShare> key_share;
    std::string last_refusal;
  };
  using Pending = std::function<bool(const std::string&, const Member&)>;

#define FEDMC_LOCKED ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_)
  std::vector<std::string> Select(const Pending& wanted) const FEDMC_LOCKED;
  std::vector<std::string> Members() const FEDMC_LOCKED;
  Agreement Agree() const FEDMC_LOCKED;
  StatusOr<bool> Await(const Pending& pending) FEDMC_LOCKED;
  std::vector<std::string> Refusers() const FEDMC_LOCKED;
  // Why the run cannot go on without `names`, or nothing if it can.
  std::string NeedFor(const std::vector<std::string>& names) const FEDMC_LOCKED;
  // Drops them, or fails. An empty `why` stands for their refusals alone.
  Status GiveUpOn(const std::vector<std::string>& names, std::string why) FEDMC_LOCKED;
  Status AwaitReady(double timeout) FEDMC_LOCKED;
  StatusOr<bool> AgreeKeys() FEDMC_LOCKED;
  void Broadcast(const Transmission& transmission) FEDMC_LOCKED;
  void SendFinish(const Member& member) FEDMC_LOCKED;
  void Disconnect(const std::string& name, Member& member) FEDMC_LOCKED;
  void NoteRelease(const std::string& name, Member& member,
                   const v1::Release& release) FEDMC_LOCKED;
  Status OnReady(const std::string& name, Member& member, const v1::Ready& ready) FEDMC_LOCKED;
  Status OnKeyShare(Member& member, const v1::KeyShare& share) FEDMC_LOCKED;
  Status OnSaved(const std::string& name, Member& member) FEDMC_LOCKED;
  Status OnAnswer(const std::string& name, const v1::Answer& answer) FEDMC_LOCKED;
  Status OnRefusal(const std::string& name, v1::Refusal::Rule rule) FEDMC_LOCKED;
#undef FEDMC_LOCKED
  Status CheckKeyShare(const std::string& name, const v1::KeyShare& share) const;

  const Settings settings_;
  const EventLog& events_;

  mutable Mutex mutex_;
  std::map<std::string, Member> members_ ABSL_GUARDED_BY(mutex_);
  Transmission job_ ABSL_GUARDED_BY(mutex_);
  // Grows whenever a member is lost, which voids the keys and the attempt under way.
  uint64_t generation_ ABSL_GUARDED_BY(mutex_) = 1;
  uint64_t keyed_generation_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t epoch_ ABSL_GUARDED_BY(mutex_) = 0;
  uint64_t attempt_ ABSL_GUARDED_BY(mutex_) = 0;
  std::optional<Tally> tally_ ABSL_GUARDED_BY(mutex_);
  MakeFinish make_finish_ ABSL_GUARDED_BY(mutex_);  // set once the fit has ended
  std::map<Features, Transmission> finishes_ ABSL_GUARDED_BY(mutex_);
  Features required_ ABSL_GUARDED_BY(mutex_);
  Status interruption_ ABSL_GUARDED_BY(mutex_);
  Clock::time_point refused_at_ ABSL_GUARDED_BY(mutex_);  // the last new refusal
  std::string phase_ ABSL_GUARDED_BY(mutex_) = "joining";
  int round_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace fedmc::server
