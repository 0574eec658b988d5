#include "common/tls/identity.h"

#include <openssl/err.h>

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "common/base/limits.h"
#include "common/base/text.h"
#include "common/files/file.h"
#include "common/tls/address.h"
#include "common/tls/crypto.h"
#include "common/tls/openssl.h"

namespace fedmc {
namespace {

using DigestContext = Owned<EVP_MD_CTX, EVP_MD_CTX_free>;

template <typename Parsed>
StatusOr<Parsed> LoadPem(const std::string& path, StatusOr<Parsed> (*parse)(std::string_view),
                         std::string& pem) {
  ASSIGN_OR_RETURN(pem, ReadFile(path));
  StatusOr<Parsed> parsed = parse(pem);
  if (!parsed.ok()) return WithContext(parsed.status(), path);
  return parsed;
}

std::string DescribeVerifyError(int error) {
  switch (error) {
    case X509_V_ERR_UNABLE_TO_GET_ISSUER_CERT_LOCALLY:
    case X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT:
    case X509_V_ERR_CERT_SIGNATURE_FAILURE:
      return "the certificate was issued by another CA";
    case X509_V_ERR_INVALID_PURPOSE:
      return "the certificate was issued for the other role (center or node)";
    default:
      return std::string("the ") + X509_verify_cert_error_string(error);
  }
}

}  // namespace

std::string Identity::AuthorityFingerprint() const {
  return Sha256({ToPem(ParseCertificate(authority).value())});
}

std::string Identity::Sign(std::string_view message) const {
  const Key key = ParseKey(private_key).value();
  const DigestContext context(EVP_MD_CTX_new());
  MustSucceed(EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, key.get()));
  size_t size = EVP_PKEY_get_size(key.get());
  std::string signature(size, '\0');
  MustSucceed(
      EVP_DigestSign(context.get(), Writable(signature), &size, Unsigned(message), message.size()));
  signature.resize(size);
  return signature;
}

StatusOr<std::string> Identity::VerifyCertificate(std::string_view peer_certificate,
                                                  Role role) const {
  ASSIGN_OR_RETURN(const Certificate trusted, ParseCertificate(authority));
  const StatusOr<Certificate> peer = ParseCertificate(peer_certificate);
  if (!peer.ok()) return FederationError("the certificate is missing or unreadable");
  const Owned<X509_STORE, X509_STORE_free> store(X509_STORE_new());
  const Owned<X509_STORE_CTX, X509_STORE_CTX_free> check(X509_STORE_CTX_new());
  MustSucceed(X509_STORE_add_cert(store.get(), trusted.get()));
  MustSucceed(X509_STORE_CTX_init(check.get(), store.get(), peer->get(), nullptr));
  MustSucceed(X509_STORE_CTX_set_purpose(
      check.get(), role == Role::kCenter ? X509_PURPOSE_SSL_SERVER : X509_PURPOSE_SSL_CLIENT));
  if (X509_verify_cert(check.get()) != 1) {
    ERR_clear_error();
    return FederationError("{}", DescribeVerifyError(X509_STORE_CTX_get_error(check.get())));
  }
  return CommonName(X509_get_subject_name(peer->get()));
}

bool SignatureMatches(std::string_view certificate, std::string_view message,
                      std::string_view signature) {
  const StatusOr<Certificate> signer = ParseCertificate(certificate);
  const DigestContext context(EVP_MD_CTX_new());
  const bool matches = signer.ok() &&
                       EVP_DigestVerifyInit(context.get(), nullptr, nullptr, nullptr,
                                            X509_get0_pubkey(signer->get())) == 1 &&
                       EVP_DigestVerify(context.get(), Unsigned(signature), signature.size(),
                                        Unsigned(message), message.size()) == 1;
  ERR_clear_error();
  return matches;
}

Options ConnectionFlags(ConnectionOptions* connection) {
  return {
      PathOption("ca-certificate", "FILE", "The federation's CA", &connection->authority_file),
      PathOption("certificate", "FILE", "This party's certificate", &connection->certificate_file),
      PathOption("private-key", "FILE", "This party's key", &connection->private_key_file),
      SwitchOption("insecure", "With no certificates: allow plaintext beyond loopback",
                   &connection->insecure),
      NumberOption(
          "keepalive", "SECONDS",
          "Ping a quiet link this often; one silent for 3 times as long is dead (default 5)", 1,
          3600, &connection->keepalive_seconds),
  };
}

StatusOr<std::optional<Identity>> LoadIdentity(const ConnectionOptions& connection, Role role,
                                               const std::string& address) {
  ASSIGN_OR_RETURN(const Address parsed, ParseAddress(address));
  const std::vector files{connection.authority_file, connection.certificate_file,
                          connection.private_key_file};
  const auto missing = std::count(files.begin(), files.end(), "");
  if (missing == 3 && (parsed.IsLoopback() || connection.insecure))
    return std::optional<Identity>();
  if (missing > 0) {
    return InputError(
        "{} needs mutual TLS: set ca_certificate, certificate and private_key, as "
        "`fedmc init` does; or, for plaintext, set none of them and `insecure: true`",
        address);
  }
  Identity identity;
  RETURN_IF_ERROR(LoadPem(files[0], ParseCertificate, identity.authority).status());
  ASSIGN_OR_RETURN(const Certificate own,
                   LoadPem(files[1], ParseCertificate, identity.certificate));
  ASSIGN_OR_RETURN(const Key key, LoadPem(files[2], ParseKey, identity.private_key));
  if (X509_check_private_key(own.get(), key.get()) != 1) {
    return FederationError("the certificate {} does not belong to the key {}", files[1], files[2]);
  }
  const StatusOr<std::string> name = identity.VerifyCertificate(identity.certificate, role);
  if (!name.ok()) {
    return FederationError("{}: {} (checked against {}); have the CA's holder issue a new one",
                           files[1], Message(name.status()), files[0]);
  }
  identity.name = *name;
  return std::optional(std::move(identity));
}

Status CheckNodeName(std::string_view name) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
  };
  if (!name.empty() && name.size() <= 63 && absl::ascii_isalnum(name[0]) &&
      std::all_of(name.begin(), name.end(), allowed)) {
    return OkStatus();
  }
  return InputError(
      "the node name {} must be 1 to 63 ASCII letters, digits, '-', '_' or '.', and "
      "start with a letter or digit",
      Quote(name));
}

Status CheckNodeNames(const std::vector<std::string>& names) {
  if (names.empty() || names.size() > kMaxNodes) {
    return InputError("nodes must list from 1 to {} names", kMaxNodes);
  }
  std::set<std::string> seen;
  for (const std::string& name : names) {
    RETURN_IF_ERROR(CheckNodeName(name));
    if (!seen.insert(name).second) return InputError("the node {} is listed twice", name);
  }
  return OkStatus();
}

}  // namespace fedmc
