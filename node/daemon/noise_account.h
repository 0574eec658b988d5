#pragma once

#include "common/privacy/ledger.h"
#include "node/daemon/participant.h"
#include "node/privacy/noise.h"

namespace fedmc::node {

// The noise that a node adds in a private job, and what that costs in its ledger.
class NoiseAccount {
 public:
  // Tells the center, and returns the error that ends the session.
  using Refuse = std::function<Status(const Objection&)>;

  // `node` has adopted `job`, and must outlive this.
  NoiseAccount(v1::Job job, const Participant& node, Refuse refuse)
      : job_(std::move(job)), node_(node), refuse_(std::move(refuse)) {}

  // Before the rest. Refuses a job that the policy's budget cannot pay for.
  Status Open();
  // As Ready.noise_id.
  const std::string& id() const { return id_; }

  // From now on the noise is this node's share of the cohort's. `cohort` has this node, and `ids`
  // are its members' as the center reports them.
  Status JoinCohort(const std::vector<std::string>& cohort, const std::vector<std::string>& ids);

  // Pays for the draw, unless it is a repeat.
  StatusOr<Sums> Noised(const Sums& clipped, const Request& request,
                        const std::string& digest) const;

 private:
  StatusOr<Ledger> OpenLedger() const {
    return Ledger::Open(LedgerPath(node_.config), node_.config.name);
  }

  v1::Job job_;
  const Participant& node_;
  Refuse refuse_;
  NoiseSource source_;
  std::string id_;
};

}  // namespace fedmc::node
