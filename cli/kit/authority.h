// A federation's certificate authority. Keys are ECDSA P-256.
#pragma once

#include <string>
#include <vector>

#include "common/tls/identity.h"
#include "common/tls/openssl.h"

namespace fedmc {

Key NewKey();
SigningRequest MakeSigningRequest(const std::string& name, const Key& key);

class Authority {
 public:
  static Authority Create(int days);
  static StatusOr<Authority> FromPem(const std::string& certificate, const std::string& key);

  // For one role only, so that the center's key cannot sign as a node. `hosts` are the DNS names
  // and IP addresses that the holder answers to.
  Certificate Issue(const std::string& name, EVP_PKEY* public_key, Role role,
                    const std::vector<std::string>& hosts, int days) const;

  const Certificate& certificate() const { return certificate_; }
  const Key& key() const { return key_; }

 private:
  Certificate certificate_;
  Key key_;
};

}  // namespace fedmc
