#include "node/daemon/connection_probe.h"

#include <netdb.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <sys/socket.h>

#include <system_error>

#include "common/files/file.h"
#include "common/tls/address.h"
#include "common/tls/openssl.h"

namespace fedmc::node {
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

template <typename... Args>
Status NotTheCenter(fmt::format_string<Args...> format, Args&&... args) {
  return absl::UnauthenticatedError(fmt::format(format, std::forward<Args>(args)...));
}

void ShowIdentity(const Identity& identity, SSL* tls) {
  const std::vector<Certificate> chain = ParseCertificates(identity.certificate).value();
  MustSucceed(SSL_use_certificate(tls, chain.front().get()));
  for (const Certificate& link : std::span(chain).subspan(1))
    MustSucceed(SSL_add1_chain_cert(tls, link.get()));
  MustSucceed(SSL_use_PrivateKey(tls, ParseKey(identity.private_key).value().get()));
}

Status CheckCenterCertificate(const SSL* tls, const Address& address, const Identity& identity) {
  X509* presented = SSL_get0_peer_certificate(tls);
  const STACK_OF(X509)* chain = SSL_get_peer_cert_chain(tls);
  std::string shown;
  for (int i = 0; i < sk_X509_num(chain); ++i)
    shown += ToPem(Certificate(X509_dup(sk_X509_value(chain, i))));
  const StatusOr<std::string> verified = identity.VerifyCertificate(shown, Role::kCenter);
  if (!verified.ok()) {
    return NotTheCenter(
        "the center's certificate is refused: {}; the center and this node need current kits from "
        "one `fedmc init`",
        Message(verified.status()));
  }
  const std::string& host = address.host;
  if ((IsIpAddress(host)
           ? X509_check_ip_asc(presented, host.c_str(), 0)
           : X509_check_host(presented, host.c_str(), host.size(), 0, nullptr)) != 1) {
    return NotTheCenter(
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
  // A proxy may route by this name, as it does gRPC's connections.
  if (!IsIpAddress(parsed.host)) SSL_set_tlsext_host_name(tls.get(), parsed.host.c_str());
  if (identity) ShowIdentity(*identity, tls.get());
  // Under TLS 1.3, the verdict on the client's certificate comes after the handshake.
  ERR_clear_error();
  char first_byte = 0;
  if (SSL_connect(tls.get()) == 1) SSL_read(tls.get(), &first_byte, 1);
  const auto error = ERR_peek_error();
  ERR_clear_error();

  if (SSL_get0_peer_certificate(tls.get()) != nullptr) {
    if (!identity)
      return FederationError(
          "the center uses TLS, and this node has no certificate; use a kit from `fedmc init`");
    RETURN_IF_ERROR(CheckCenterCertificate(tls.get(), parsed, *identity));
    if (ERR_GET_LIB(error) == ERR_LIB_SSL && ERR_GET_REASON(error) > SSL_AD_REASON_OFFSET) {
      return FederationError("the center refused this node's certificate: {}",
                             ERR_reason_error_string(error));
    }
  } else if (identity && ERR_GET_REASON(error) == SSL_R_WRONG_VERSION_NUMBER) {
    return NotTheCenter(
        "{} does not speak TLS, so it shows no certificate; check the port, and the center's "
        "config",
        address);
  }
  return absl::UnavailableError("the connection closed");
}

}  // namespace fedmc::node
