#include "node/privacy/key_agreement.h"

#include <algorithm>

#include "common/base/bytes.h"
#include "common/base/node_names.h"
#include "common/sums/neighbours.h"
#include "common/tls/crypto.h"

namespace fedmc::node {
namespace {

constexpr size_t kKeyBytes = 32;

}  // namespace

StatusOr<KeyAgreement> KeyAgreement::Begin(const std::string& name,
                                           const std::optional<Identity>& identity,
                                           std::string_view job_digest,
                                           const v1::KeyRequest& request) {
  const std::vector<std::string> cohort(request.cohort().begin(), request.cohort().end());
  if (!CheckNodeNames(cohort).ok() || std::count(cohort.begin(), cohort.end(), name) == 0) {
    return FederationError("the center sent a malformed cohort");
  }
  KeyAgreement agreement;
  agreement.identity_ = identity ? &*identity : nullptr;
  agreement.context_ = Sha256({job_digest, PackTexts(cohort), BytesOf(request.epoch())});
  if (!request.noise_ids().empty()) {
    agreement.context_ = Sha256(
        {agreement.context_, PackTexts({request.noise_ids().begin(), request.noise_ids().end()})});
  }
  agreement.neighbours_ =
      MaskGraph(cohort, identity ? identity->AuthorityFingerprint() : "").NeighboursOf(name);
  agreement.private_key_.reset(EVP_PKEY_Q_keygen(nullptr, nullptr, "X25519"));

  v1::KeyShare& share = agreement.share_;
  size_t size = kKeyBytes;
  share.mutable_public_key()->resize(size);
  MustSucceed(EVP_PKEY_get_raw_public_key(agreement.private_key_.get(),
                                          Writable(*share.mutable_public_key()), &size));
  share.set_epoch(request.epoch());
  share.set_name(name);
  if (identity) {
    share.set_certificate(identity->certificate);
    share.set_signature(identity->Sign(agreement.SignedText(share)));
  }
  return agreement;
}

std::string KeyAgreement::SignedText(const v1::KeyShare& share) const {
  return PackTexts({"fedmc key share v1", context_, share.name(), share.public_key()});
}

Status KeyAgreement::Verify(const v1::KeyShare& share) const {
  if (identity_ == nullptr) return OkStatus();
  ASSIGN_OR_RETURN(const std::string certified,
                   identity_->VerifyCertificate(share.certificate(), Role::kNode));
  if (certified != share.name()) return FederationError("the certificate is for another name");
  if (SignatureMatches(share.certificate(), SignedText(share), share.signature()))
    return OkStatus();
  return FederationError("the signature is not that node's for this job and cohort");
}

StatusOr<PairKey> KeyAgreement::Derive(const v1::KeyShare& peer) const {
  const Key peer_key(EVP_PKEY_new_raw_public_key(
      EVP_PKEY_X25519, nullptr, Unsigned(peer.public_key()), peer.public_key().size()));
  const Owned<EVP_PKEY_CTX, EVP_PKEY_CTX_free> exchange(
      EVP_PKEY_CTX_new(private_key_.get(), nullptr));
  std::string shared(kKeyBytes, '\0');
  size_t size = shared.size();
  // OpenSSL refuses the low-order keys, which would make the secret zero.
  if (peer_key == nullptr || EVP_PKEY_derive_init(exchange.get()) != 1 ||
      EVP_PKEY_derive_set_peer(exchange.get(), peer_key.get()) != 1 ||
      EVP_PKEY_derive(exchange.get(), Writable(shared), &size) != 1) {
    return FederationError("it is not a valid X25519 key");
  }
  const bool adds = share_.name() < peer.name();
  const std::string pair =
      Sha256({SignedText(adds ? share_ : peer), SignedText(adds ? peer : share_)});
  return PairKey{DeriveKey(shared, pair, kKeyBytes), adds, peer.name()};
}

StatusOr<Masks> KeyAgreement::Finish(const v1::KeyShares& shares) const {
  const auto named = [](const v1::KeyShare& share, const std::string& name) {
    return share.name() == name;
  };
  if (!std::equal(shares.shares().begin(), shares.shares().end(), neighbours_.begin(),
                  neighbours_.end(), named)) {
    return FederationError("the center did not relay the key shares of this node's neighbours");
  }
  std::vector<PairKey> keys;
  for (const v1::KeyShare& share : shares.shares()) {
    const Status verified = Verify(share);
    const StatusOr<PairKey> key = verified.ok() ? Derive(share) : verified;
    if (!key.ok())
      return WithContext(
          key.status(),
          fmt::format("the key share said to be from node {} is refused", share.name()));
    keys.push_back(*key);
  }
  return Masks(std::move(keys));
}

}  // namespace fedmc::node
