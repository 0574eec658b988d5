#include "node/daemon/connection_probe.h"

#include <netdb.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <system_error>

#include "common/files/file.h"
#include "common/tls/address.h"
#include "common/tls/openssl.h"

namespace fedmc {
namespace {

StatusOr<File> Connect(const Address& address) {
  addrinfo wanted{};
  wanted.ai_socktype = SOCK_STREAM;
  addrinfo* first = nullptr;
  if (getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &wanted, &first) !=
      0) {
    return absl::UnavailableError(fmt::format("the name {} does not resolve", address.host));
  }
  const Owned<addrinfo, freeaddrinfo> found(first);
  int error = 0;
  for (const addrinfo* next = first; next != nullptr; next = next->ai_next) {
    File socket(::socket(next->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0), "socket");
    const timeval patience{3, 0};
    setsockopt(socket.descriptor(), SOL_SOCKET, SO_SNDTIMEO, &patience, sizeof patience);
    setsockopt(socket.descriptor(), SOL_SOCKET, SO_RCVTIMEO, &patience, sizeof patience);
    if (connect(socket.descriptor(), next->ai_addr, next->ai_addrlen) == 0) return socket;
    error = errno;
  }
  return absl::UnavailableError(error == EINPROGRESS
                                    ? "no reply; check the address and the firewall"
                                    : std::generic_category().message(error));
}

Status CheckCenterCertificate(X509* presented, const Address& address, const Identity& identity) {
  const StatusOr<std::string> verified =
      identity.VerifyCertificate(ToPem(Certificate(X509_dup(presented))), Role::kCenter);
  if (!verified.ok()) {
    return FederationError(
        "the center's certificate is refused: {}; the center and this node need current kits from "
        "one `fedmc init`",
        Message(verified.status()));
  }
  const std::string& host = address.host;
  if ((IsIpAddress(host)
           ? X509_check_ip_asc(presented, host.c_str(), 0)
           : X509_check_host(presented, host.c_str(), host.size(), 0, nullptr)) != 1) {
    return FederationError(
        "the center's certificate is not for the name {}; use a name that was given to "
        "`fedmc init` as --center or --center-names",
        host);
  }
  return OkStatus();
}

}  // namespace

Status DiagnoseConnection(const std::string& address, const std::optional<Identity>& identity) {
  ASSIGN_OR_RETURN(const Address parsed, ParseAddress(address));
  ASSIGN_OR_RETURN(const File socket, Connect(parsed));
  const Owned<SSL_CTX, SSL_CTX_free> context(SSL_CTX_new(TLS_client_method()));
  const Owned<SSL, SSL_free> tls(SSL_new(context.get()));
  constexpr std::string_view kHttp2 = "\x02h2";
  SSL_set_alpn_protos(tls.get(), Unsigned(kHttp2), kHttp2.size());
  MustSucceed(SSL_set_fd(tls.get(), socket.descriptor()));
  if (identity) {
    MustSucceed(
        SSL_use_certificate(tls.get(), ParseCertificate(identity->certificate).value().get()));
    MustSucceed(SSL_use_PrivateKey(tls.get(), ParseKey(identity->private_key).value().get()));
  }
  // Under TLS 1.3, the verdict on the client's certificate comes after the handshake.
  ERR_clear_error();
  char first_byte = 0;
  if (SSL_connect(tls.get()) == 1) SSL_read(tls.get(), &first_byte, 1);
  const auto error = ERR_peek_error();
  ERR_clear_error();

  if (X509* presented = SSL_get0_peer_certificate(tls.get())) {
    if (!identity)
      return FederationError(
          "the center uses TLS, and this node has no certificate; use a kit from `fedmc init`");
    RETURN_IF_ERROR(CheckCenterCertificate(presented, parsed, *identity));
    if (ERR_GET_LIB(error) == ERR_LIB_SSL && ERR_GET_REASON(error) > SSL_AD_REASON_OFFSET) {
      return FederationError("the center refused this node's certificate: {}",
                             ERR_reason_error_string(error));
    }
  } else if (identity && ERR_GET_REASON(error) == SSL_R_WRONG_VERSION_NUMBER) {
    return FederationError(
        "{} does not speak TLS, so it shows no certificate; check the port, and the center's "
        "config",
        address);
  }
  return absl::UnavailableError("the connection closed");
}

}  // namespace fedmc
