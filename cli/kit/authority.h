// A federation's certificate authority. Keys are ECDSA P-256.
#pragma once

#include <string>
#include <vector>

#include "common/tls/identity.h"
#include "common/tls/openssl.h"

namespace fedmc::cli {

Key NewKey();
SigningRequest MakeSigningRequest(const std::string& name, const Key& key);

class Authority {
 public:
  static Authority Create(int days);
  // `certificates` has the CA's own first, and then any above it. Refuses a CA that has expired.
  static StatusOr<Authority> FromPem(const std::string& certificates, const std::string& key);

  // For one role only, so that the center's key cannot sign as a node. `hosts` are the DNS names
  // and IP addresses that the holder answers to, and `revocations` how often its name was revoked.
  Certificate Issue(const std::string& name, EVP_PKEY* public_key, Role role,
                    const std::vector<std::string>& hosts, int days, int revocations = 0) const;

  const Certificate& certificate() const { return certificate_; }
  const Key& key() const { return key_; }
  // As PEM: what a party trusts, and what must follow its own certificate.
  std::string Root() const { return root_.empty() ? ToPem(certificate_) : root_; }
  const std::string& intermediates() const { return intermediates_; }
  absl::Time end() const { return end_; }

 private:
  Certificate certificate_;
  Key key_;
  std::string root_;
  std::string intermediates_;
  absl::Time end_ = absl::InfiniteFuture();
};

}  // namespace fedmc::cli
