#include "common/tls/identity.h"

#include <openssl/err.h>

#include <algorithm>
#include <set>

#include "absl/strings/ascii.h"
#include "common/files/file.h"
#include "common/tls/address.h"
#include "common/tls/crypto.h"
#include "common/tls/revocation.h"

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

StatusOr<std::string> RevokedFileOf(const ConnectionOptions& connection) {
  const bool given = !connection.revoked_file.empty();
  const Path path = given ? Path(connection.revoked_file)
                          : Path(connection.authority_file).parent_path() / kRevokedFile;
  if (given) RETURN_IF_ERROR(File::OpenToRead(path).status());
  RETURN_IF_ERROR(ReadRevocations(path).status());
  return path.string();
}

}  // namespace

std::string Identity::AuthorityFingerprint() const {
  const std::vector<Certificate> trusted = ParseCertificates(authority).value();
  const auto root = std::ranges::find_if(trusted, IsRoot);
  return Sha256({ToPem(root != trusted.end() ? *root : trusted.front())});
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
  ASSIGN_OR_RETURN(const std::vector<Certificate> chain,
                   BuildChain(authority, peer_certificate, role));
  RETURN_IF_ERROR(CheckNotRevoked(revoked_file, chain.front()));
  return CommonName(X509_get_subject_name(chain.front().get()));
}

Status Identity::CheckRevocation(std::string_view peer_certificate) const {
  ASSIGN_OR_RETURN(const Certificate peer, ParseCertificate(peer_certificate));
  return CheckNotRevoked(revoked_file, peer);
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
      PathOption("ca-certificate", "FILE", "The federation's root CA, or several",
                 &connection->authority_file),
      PathOption("certificate", "FILE",
                 "This party's certificate, followed by any intermediate CAs'",
                 &connection->certificate_file),
      PathOption("private-key", "FILE", "This party's key", &connection->private_key_file),
      PathOption(
          "revoked", "FILE",
          "What `fedmc revoke` wrote (default: any revoked.json beside the CA's certificate)",
          &connection->revoked_file),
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
  if (EVP_PKEY_is_a(key.get(), "ED448") == 1) {
    return InputError(
        "{} is an Ed448 key, which gRPC cannot connect with; have an RSA, ECDSA or Ed25519 key "
        "certified",
        files[2]);
  }
  ASSIGN_OR_RETURN(identity.revoked_file, RevokedFileOf(connection));
  const StatusOr<std::string> name = identity.VerifyCertificate(identity.certificate, role);
  if (!name.ok()) {
    return FederationError("{}: {} (checked against {}); have the CA's holder issue a new one",
                           files[1], Message(name.status()), files[0]);
  }
  identity.name = *name;
  // Peers are sent this, so it must have every link, and nothing else that its file may hold.
  ASSIGN_OR_RETURN(const std::vector<Certificate> chain,
                   BuildChain(identity.authority, identity.certificate, role));
  identity.certificate = ToPem(own);
  for (size_t i = 1; i + 1 < chain.size(); ++i) identity.certificate += ToPem(chain[i]);
  return std::optional(std::move(identity));
}

}  // namespace fedmc
