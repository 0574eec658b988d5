#include "common/wire/grpc_settings.h"

#include <grpc/support/log.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/version_info.h>

#include <cstdlib>

#include "absl/synchronization/mutex.h"

#define FEDMC_GRPC_LOGS_THROUGH_ABSEIL (GRPC_CPP_VERSION_MAJOR > 1 || GRPC_CPP_VERSION_MINOR >= 65)
#if FEDMC_GRPC_LOGS_THROUGH_ABSEIL
#include "absl/log/globals.h"
#endif

namespace fedmc {
namespace {

// Payloads travel in 1 MiB chunks; the rest is room for a long list of names or key shares.
constexpr int kLargestMessage = 2 << 20;

// What it would report, the programs report in their own words.
void SilenceGrpc() {
#if FEDMC_GRPC_LOGS_THROUGH_ABSEIL
  absl::SetMinLogLevel(absl::LogSeverityAtLeast::kFatal);
#else
  gpr_set_log_function([](gpr_log_func_args*) {});
#endif
}

}  // namespace

std::map<std::string, int> SharedArguments(double keepalive_seconds) {
  const int keepalive_ms = static_cast<int>(1000 * keepalive_seconds);
  // Pings keep an idle link moving, and LinkWatch judges it. This is for where that cannot.
  constexpr int kLastResortMs = 30 * 60 * 1000;
  return {{GRPC_ARG_KEEPALIVE_TIME_MS, keepalive_ms},
          {GRPC_ARG_KEEPALIVE_TIMEOUT_MS, kLastResortMs},
          // Later releases of gRPC give every other ping a minute; earlier ones ignore this.
          {"grpc.http2.ping_timeout_ms", kLastResortMs},
          {GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1},
          {GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0},
          // A window of several chunks lets a round take one round trip. Bandwidth probing must
          // stay on, since only it widens the connection's window to match.
          {GRPC_ARG_HTTP2_STREAM_LOOKAHEAD_BYTES, 2 * kLargestMessage},
          {GRPC_ARG_HTTP2_MAX_FRAME_SIZE, kLargestMessage}};
}

std::string PeerCertificate(const grpc::AuthContext* context) {
  if (context == nullptr) return "";
  const auto found = context->FindPropertyValues(GRPC_X509_PEM_CERT_PROPERTY_NAME);
  return found.empty() ? "" : std::string(found[0].data(), found[0].size());
}

void PrepareGrpc() {
  // While a node computes, only this timer answers the center's pings; it defaults to 5 s.
  static const int unused = setenv("GRPC_CLIENT_CHANNEL_BACKUP_POLL_INTERVAL_MS", "500", 0);
  static_cast<void>(unused);
  // The system's resolver also knows the names of NSS and mDNS, where gRPC's own does not.
  static const int also_unused = setenv("GRPC_DNS_RESOLVER", "native", 0);
  static_cast<void>(also_unused);
  // Debian builds Abseil with its deadlock detector on, which slows every lock inside gRPC.
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
  if (std::getenv("GRPC_VERBOSITY") == nullptr) SilenceGrpc();
}

void ConfigureServer(const std::string& address, const std::optional<Identity>& identity,
                     double keepalive_seconds, grpc::ServerBuilder& builder, int* port) {
  for (const auto& [name, value] : SharedArguments(keepalive_seconds)) {
    builder.AddChannelArgument(name, value);
  }
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  builder.SetMaxReceiveMessageSize(kLargestMessage);
  auto credentials = grpc::InsecureServerCredentials();
  if (identity) {
    grpc::SslServerCredentialsOptions tls(
        GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
    tls.pem_root_certs = identity->authority;
    tls.pem_key_cert_pairs.push_back({identity->private_key, identity->certificate});
    credentials = grpc::SslServerCredentials(tls);
  }
  builder.AddListeningPort(address, credentials, port);
}

std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address,
                                           const std::optional<Identity>& identity,
                                           double keepalive_seconds, bool use_proxy) {
  grpc::ChannelArguments arguments;
  for (const auto& [name, value] : SharedArguments(keepalive_seconds))
    arguments.SetInt(name, value);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, use_proxy ? 1 : 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_ENABLE_RETRIES, 0);
  // Despite its name, this is how long one attempt to connect may take.
  arguments.SetInt(GRPC_ARG_MIN_RECONNECT_BACKOFF_MS, 10'000);
  arguments.SetMaxReceiveMessageSize(kLargestMessage);
  const auto credentials = identity
                               ? grpc::SslCredentials({identity->authority, identity->private_key,
                                                       identity->certificate})
                               : grpc::InsecureChannelCredentials();
  return grpc::CreateCustomChannel("dns:///" + address, credentials, arguments);
}

}  // namespace fedmc
