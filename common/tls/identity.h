#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "common/base/status.h"
#include "common/options/option.h"
#include "common/tls/chain.h"

namespace fedmc {

// A party's TLS material, as PEM.
struct Identity {
  std::string authority;
  std::string certificate;  // and then those of any intermediate CAs
  std::string private_key;
  std::string name;               // the certificate's common name
  std::string revoked_file = {};  // which need not exist

  // Names the first root CA, however its file is laid out.
  std::string AuthorityFingerprint() const;

  std::string Sign(std::string_view message) const;

  // The name in `peer_certificate`, if this party's CA issued it for `role`, and it is valid now
  // and not revoked.
  StatusOr<std::string> VerifyCertificate(std::string_view peer_certificate, Role role) const;
  // The last of those checks alone, for a certificate that TLS has verified.
  Status CheckRevocation(std::string_view peer_certificate) const;
};

bool SignatureMatches(std::string_view certificate, std::string_view message,
                      std::string_view signature);

// The settings that the center and the nodes have in common for their connection.
struct ConnectionOptions {
  std::string authority_file;
  std::string certificate_file;
  std::string private_key_file;
  std::string revoked_file;  // empty: beside `authority_file`
  bool insecure = false;
  double keepalive_seconds = 5;
};

Options ConnectionFlags(ConnectionOptions* connection);

// Reads and checks the party's own files. Empty for plaintext, which needs `address` to be on
// loopback or `insecure` to be set.
StatusOr<std::optional<Identity>> LoadIdentity(const ConnectionOptions& connection, Role role,
                                               const std::string& address);

}  // namespace fedmc
