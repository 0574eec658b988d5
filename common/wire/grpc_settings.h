// gRPC's defaults that do not suit a long run. Both ends are set here, as they must agree.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "common/tls/identity.h"

namespace grpc {
class AuthContext;
class Channel;
class ServerBuilder;
}  // namespace grpc

namespace fedmc {

// The channel arguments of both ends.
std::map<std::string, int> SharedArguments(double keepalive_seconds);

// As PEM; empty without TLS.
std::string PeerCertificate(const grpc::AuthContext* context);

// Call it before any other use of gRPC. It keeps gRPC's own lines off stderr, unless GRPC_VERBOSITY
// is set: its failures are reported in plain words elsewhere.
void PrepareGrpc();

// `*port` gets the bound port when the server starts, or 0 if it cannot bind.
void ConfigureServer(const std::string& address, const std::optional<Identity>& identity,
                     double keepalive_seconds, grpc::ServerBuilder& builder, int* port);

// A new channel shares nothing with earlier ones, so it resolves the name afresh.
std::shared_ptr<grpc::Channel> OpenChannel(const std::string& address,
                                           const std::optional<Identity>& identity,
                                           double keepalive_seconds, bool use_proxy);

}  // namespace fedmc
