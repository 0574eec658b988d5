#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "common/exchange/request.h"
#include "common/wire/features.h"
#include "node/privacy/objection.h"
#include "node/privacy/policy.h"

namespace fedmc::node {

// One answer, as it counts against the limits.
struct Answered {
  std::string run_id;
  // Digests, in hexadecimal.
  std::string terms;
  std::string request;
};

inline constexpr size_t kDigestBytes = 16;

// Of all that a center may not change within a run.
std::string DigestOfTerms(v1::Job job, std::string_view catalogue);

// Holds the center to the node's policy and to its own word: in what it announces, and in each
// thing that it asks. budget.h does so for epsilon.
class Gatekeeper {
 public:
  Gatekeeper(Policy policy, const std::vector<Answered>& history, int answered_elsewhere = 0);

  const Policy& policy() const { return policy_; }

  // For either task. `job` must have passed CheckJob.
  size_t HighestRank(const v1::Job& job) const;

  // Either check, once the run has had an answer, marks it as interrupted. Only then may the center
  // ask again for rounds that it has lost.
  std::optional<Objection> CheckJob(const v1::Job& job, const std::string& terms,
                                    const Features& center, uint32_t max_ranking_rank = 0);
  std::optional<Objection> CheckCohort(const std::vector<std::string>& cohort,
                                       const std::string& name, const v1::Job& job);
  // Counts a request for row ids if there is no objection.
  std::optional<Objection> AdmitRowsRound();
  // Counts the request if there is no objection. `holds_changes` is whether its round says which
  // changes wait.
  std::optional<Objection> Admit(const v1::Job& job, uint32_t round, const Answered& answer,
                                 const Request& request, bool holds_changes = false);

 private:
  struct Run {
    std::string terms;
    uint64_t answers = 0;
    std::set<std::string> requests;
    bool interrupted = false;
    double columns = 0;  // the most that this process has been told of
  };

  std::optional<Objection> CheckPrivacy(const v1::Job& job) const;
  std::optional<Objection> CheckContents(const v1::Job& job, const Request& request) const;
  std::optional<Objection> CheckAnswersLeft() const;
  std::optional<Objection> CheckRankLimit(const v1::Job& job, const SharedModel& model);
  bool NeedsChangesHeld(const v1::Job& job) const;
  void NoteInterruption(const v1::Job& job);
  void Record(const Answered& answer);

  Policy policy_;
  std::map<std::string, Run> runs_;
  int answered_ = 0;
  bool center_limits_rank_ = false;
  // For each run: what this process was first told beside the job, within the policy.
  std::map<std::string, uint32_t> ranking_ranks_;
};

// In a private job, the last model must be one that cannot overflow on ordinary values: how the
// node fares with it would tell the center of them.
std::optional<Objection> CheckFinalModel(const v1::Job& job, const SharedModel& model);

// Those of the policy's peers that are not in `cohort`.
std::vector<std::string> AbsentPeers(const Policy& policy, const std::vector<std::string>& cohort);
// Those of `cohort`, other than this node's `name`, that the policy's peers lack. None if it has no
// such key.
std::vector<std::string> UnnamedPeers(const Policy& policy, const std::string& name,
                                      std::vector<std::string> cohort);

}  // namespace fedmc::node
