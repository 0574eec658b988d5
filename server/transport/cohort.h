#pragma once

#include <condition_variable>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "common/files/event_log.h"
#include "common/tls/identity.h"
#include "fedmc/v1/center.pb.h"
#include "server/transport/node_link.h"
#include "server/transport/roster.h"
#include "server/transport/tally.h"

namespace fedmc {

// The nodes of a run and the state of their streams. Each stream's thread feeds it, and one
// driving thread waits on it. Thread-safe.
class Cohort {
 public:
  struct Settings {
    std::string run_id;
    Transmission job;
    bool masked = false;
    std::optional<Identity> identity;
    size_t min_nodes = 0;
    double round_timeout = 0;
    // Called, under the cohort's lock, when a node has saved its model.
    std::function<void(const std::string&)> on_delivery;
  };

  Cohort(Settings settings, const Roster& roster, const EventLog& events);

  // For a stream's thread. `link` must live until Leave. An error from Receive ends the stream.
  Status Admit(const v1::Hello& hello, NodeLink* link);
  Status Receive(const std::string& name, const NodeLink* link, const v1::NodeMessage& message);
  void Leave(const std::string& name, const NodeLink* link);
  bool Lists(const std::string& name) const;
  void Describe(v1::StatusReply& reply) const;

  // For the driving thread. Nodes that keep a wait from ending by its timeout are dropped if
  // min_nodes allows; otherwise the wait fails and names them.
  Status AwaitAll(double timeout);
  // Agrees keys where they are needed, and repeats the request until every member has answered
  // one and the same attempt.
  StatusOr<Tally> Exchange(const std::function<Transmission(uint64_t attempt)>& request,
                           size_t words);
  // Sends `finish` to each node that is or comes here, until all `awaited` have saved their
  // models or the timeout ends. Returns those that have not.
  std::vector<std::string> Deliver(Transmission finish, std::vector<std::string> awaited,
                                   double timeout);
  // Tells the nodes that the run has failed for good.
  void Abort(const Status& reason);

  // Makes every wait, now and later, fail with `reason`.
  void Interrupt(const Status& reason);
  void SetProgress(std::string_view phase, int round);
  int round() const;
  Roster roster() const;

 private:
  using Lock = std::unique_lock<std::mutex>;

  struct Member {
    NodeLink* link = nullptr;
    std::string instance;
    std::string fingerprint;
    bool ready = false;
    bool dropped = false;
    bool saved = false;
    int losses_this_round = 0;
    std::optional<v1::KeyShare> key_share;
    std::string last_refusal;
  };
  using Pending = std::function<bool(const std::string&, const Member&)>;

  // These need the lock.
  std::vector<std::string> Select(const Pending& wanted) const;
  std::vector<std::string> Members() const;
  StatusOr<bool> Await(Lock& lock, const Pending& pending, double timeout, bool until_change);
  Status GiveUpOn(const std::vector<std::string>& names, std::string why);
  Status AwaitReady(Lock& lock, double timeout);
  StatusOr<bool> AgreeKeys(Lock& lock);
  void Broadcast(const Transmission& transmission);
  void Disconnect(const std::string& name, Member& member);
  Status OnReady(const std::string& name, Member& member, const v1::Ready& ready);
  Status OnKeyShare(const std::string& name, Member& member, const v1::KeyShare& share);
  Status OnSaved(const std::string& name, Member& member);
  Status OnAnswer(const std::string& name, const v1::Answer& answer);
  Status OnRefusal(const std::string& name, v1::Refusal::Rule rule);

  const Settings settings_;
  const EventLog& events_;

  mutable std::mutex mutex_;  // guards all below
  std::condition_variable changed_;
  std::map<std::string, Member> members_;
  // Grows whenever a member is lost, which voids the keys and the attempt under way.
  uint64_t generation_ = 1;
  uint64_t keyed_generation_ = 0;
  uint64_t epoch_ = 0;
  uint64_t attempt_ = 0;
  std::optional<Tally> tally_;
  Transmission finish_;
  Status interruption_;
  std::string phase_ = "joining";
  int round_ = 0;
};

}  // namespace fedmc
