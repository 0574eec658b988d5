#include "node/daemon/noise_account.h"

#include <algorithm>

#include "common/base/bytes.h"
#include "common/tls/crypto.h"
#include "node/privacy/budget.h"

namespace fedmc::node {

Status NoiseAccount::Open() {
  const StatusOr<Ledger> ledger = OpenLedger();
  if (!ledger.ok())
    return WithContext(ledger.status(), "a private job needs this node's ledger (see --ledger)");
  if (const auto objection = CheckBudget(job_, node_.gatekeeper.policy(), *ledger))
    return refuse_(*objection);
  ASSIGN_OR_RETURN(std::string secret, node_.folder.NoiseKey());
  id_ = HmacSha256(
      secret, Sha256({"fedmc noise id v2", job_.run_id(), node_.data_digest, ProgramVersion()}));
  source_ = {std::move(secret), node_.job_digest, NoiseShare(1, /*masked=*/false)};
  return OkStatus();
}

Status NoiseAccount::JoinCohort(const std::vector<std::string>& cohort,
                                const std::vector<std::string>& ids) {
  const std::string& name = node_.config.name;
  if (ids.size() != cohort.size() || ids[std::ranges::find(cohort, name) - cohort.begin()] != id_)
    return refuse_({v1::Refusal::BAD_REQUEST, "the center misreported this node's noise id"});
  source_.context = Sha256({node_.job_digest, PackTexts(cohort), PackTexts(ids)});
  // A policy that counts on its peers does not count on the noise of strangers.
  const Policy& policy = node_.gatekeeper.policy();
  const size_t strangers = policy.NeedsAllPeers() ? UnnamedPeers(policy, name, cohort).size() : 0;
  source_.share = NoiseShare(cohort.size() - strangers, job_.masked());
  return OkStatus();
}

StatusOr<Sums> NoiseAccount::Noised(const Sums& clipped, const Request& request,
                                    const std::string& digest) const {
  // The gatekeeper admits only noisy requests in a private job.
  const double multiplier = request.noisy_terms()->multiplier;
  NoisyAnswer answer = AddNoise(clipped, multiplier, digest, source_);
  ASSIGN_OR_RETURN(Ledger ledger, OpenLedger());
  if (ledger.Has(answer.draw)) return std::move(answer.sums);
  if (const auto objection = CheckDraw(job_, multiplier, node_.gatekeeper.policy(), ledger))
    return refuse_(*objection);
  RETURN_IF_ERROR(ledger.Add({job_.run_id(), answer.draw, multiplier}));
  return std::move(answer.sums);
}

}  // namespace fedmc::node
