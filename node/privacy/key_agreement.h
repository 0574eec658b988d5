#pragma once

#include <optional>
#include <string>
#include <vector>

#include "common/tls/identity.h"
#include "common/tls/openssl.h"
#include "fedmc/v1/center.pb.h"
#include "node/privacy/masks.h"

namespace fedmc::node {

// One epoch's X25519 exchange with the node's neighbours, through a center that is not trusted.
// Without TLS there is nothing to sign with, and the center could stand in for a neighbour.
class KeyAgreement {
 public:
  // Makes a fresh key. `identity` must outlive the result. Fails if the cohort is malformed or
  // leaves this node out.
  static StatusOr<KeyAgreement> Begin(const std::string& name,
                                      const std::optional<Identity>& identity,
                                      std::string_view job_digest, const v1::KeyRequest& request);

  const v1::KeyShare& share() const { return share_; }

  // Fails unless `shares` are exactly the neighbours', each signed for this job, cohort and epoch
  // by the node that the CA certified under that name.
  StatusOr<Masks> Finish(const v1::KeyShares& shares) const;

 private:
  KeyAgreement() = default;
  std::string SignedText(const v1::KeyShare& share) const;
  Status Verify(const v1::KeyShare& share) const;
  StatusOr<PairKey> Derive(const v1::KeyShare& peer) const;

  const Identity* identity_ = nullptr;
  std::string context_;  // a digest of the job, the cohort with its noise ids, and the epoch
  std::vector<std::string> neighbours_;
  Key private_key_;
  v1::KeyShare share_;
};

}  // namespace fedmc::node
