#include "server/transport/grpc_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>

#include <map>

#include "common/base/text.h"
#include "common/base/ticker.h"
#include "common/base/version.h"
#include "common/wire/grpc_settings.h"
#include "common/wire/link_watch.h"
#include "fedmc/v1/center.grpc.pb.h"
#include "server/transport/cohort.h"
#include "server/transport/queued_link.h"

namespace fedmc {
namespace {

using Stream = grpc::ServerReaderWriter<v1::CenterMessage, v1::NodeMessage>;

// The two libraries number their codes alike.
grpc::Status ToGrpc(const Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), Message(status)};
}

std::string CertifiedName(const grpc::ServerContext& context) {
  const auto names = context.auth_context()->FindPropertyValues(GRPC_X509_CN_PROPERTY_NAME);
  return names.empty() ? "" : std::string(names[0].data(), names[0].size());
}

// Watches the link of every stream, on one thread.
class Watchman {
 public:
  explicit Watchman(double keepalive_seconds)
      : keepalive_(keepalive_seconds),
        ticker_(keepalive_ / kChecksInAKeepalive, [this] { Tick(); }) {}

  // Until it is removed. It gets heartbeats if it `takes` them.
  void Add(QueuedLink& link, std::string peer, bool takes_heartbeats) {
    const MutexLock lock(mutex_);
    links_.emplace(&link, Watched{std::move(peer), takes_heartbeats, LinkWatch(keepalive_)});
  }
  void Remove(QueuedLink& link) {
    const MutexLock lock(mutex_);
    links_.erase(&link);
  }

 private:
  struct Watched {
    std::string peer;
    bool takes_heartbeats;
    LinkWatch watch;
  };

  void Tick() {
    const MutexLock lock(mutex_);
    for (auto& [link, watched] : links_) {
      if (watched.watch.Check(watched.peer) && watched.takes_heartbeats) link->Send(Transmit({}));
    }
  }

  const double keepalive_;
  Mutex mutex_;
  std::map<QueuedLink*, Watched> links_ ABSL_GUARDED_BY(mutex_);
  Ticker ticker_;
};

class CenterService final : public v1::Center::Service, public GrpcServer {
 public:
  CenterService(bool tls, double keepalive_seconds, Cohort& cohort, const EventLog& events)
      : tls_(tls), cohort_(cohort), events_(events), watchman_(keepalive_seconds) {}

  ~CenterService() override {
    if (server_ == nullptr) return;
    cohort_.Interrupt(absl::CancelledError("the center is stopping"));
    // Long enough for the streams that are ending to say so; the rest are cancelled.
    server_->Shutdown(std::chrono::system_clock::now() + std::chrono::milliseconds(200));
  }

  Status Listen(const std::string& address, const std::optional<Identity>& identity,
                double keepalive_seconds) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    ConfigureServer(address, identity, keepalive_seconds, builder, &port_);
    server_ = builder.RegisterService(this).BuildAndStart();
    if (server_ != nullptr) return OkStatus();
    return InputError(
        "cannot listen on {}: the port is in use, perhaps by another center, or the address "
        "is not this machine's; change `listen`",
        address);
  }

  int port() const override { return port_; }

  grpc::Status Join(grpc::ServerContext* context, Stream* stream) override {
    v1::NodeMessage first;
    if (!stream->Read(&first) || !first.has_hello())
      return {grpc::INVALID_ARGUMENT, "a stream must open with Hello"};
    const v1::Hello& hello = first.hello();
    Status status = CheckHello(*context, hello);
    if (status.ok()) status = Serve(*context, hello, *stream);
    if (!status.ok() && !absl::IsUnavailable(status)) {
      const std::string name = cohort_.Lists(hello.name()) ? hello.name() : Quote(hello.name());
      events_.Record(Severity::kWarning, "rejected", cohort_.round(), name,
                     fmt::format("turned away node {}: {}", name, Message(status)));
    }
    return ToGrpc(status);
  }

  grpc::Status GetStatus(grpc::ServerContext* context, const v1::StatusRequest* /*request*/,
                         v1::StatusReply* reply) override {
    if (tls_ && !cohort_.Lists(CertifiedName(*context))) {
      return {grpc::PERMISSION_DENIED, "the certificate's name is not among the center's nodes"};
    }
    cohort_.Describe(*reply);
    return grpc::Status::OK;
  }

 private:
  Status CheckHello(const grpc::ServerContext& context, const v1::Hello& hello) const {
    if (hello.protocol_version() != kProtocolVersion) {
      return absl::FailedPreconditionError(
          fmt::format("it speaks protocol version {} and the center speaks {}; upgrade the older",
                      hello.protocol_version(), kProtocolVersion));
    }
    if (!tls_ || CertifiedName(context) == hello.name()) return OkStatus();
    return absl::PermissionDeniedError(
        fmt::format("its certificate is for the name {}", Quote(CertifiedName(context))));
  }

  Status Serve(grpc::ServerContext& context, const v1::Hello& hello, Stream& stream) {
    QueuedLink link([&](const v1::CenterMessage& message) { return stream.Write(message); },
                    [&] { context.TryCancel(); });
    RETURN_IF_ERROR(cohort_.Admit(hello, &link));
    watchman_.Add(link, context.peer(), SharedWith(hello.release()).contains(v1::HEARTBEATS));
    Status status;
    v1::NodeMessage message;
    while (status.ok() && !message.has_saved() && !message.has_refusal()) {
      if (!stream.Read(&message)) status = absl::UnavailableError("the stream ended");
      if (status.ok() && message.ByteSizeLong() > 0)
        status = cohort_.Receive(hello.name(), &link, message);
    }
    cohort_.Leave(hello.name(), &link);
    watchman_.Remove(link);
    return status;
  }

  bool tls_;
  Cohort& cohort_;
  const EventLog& events_;
  Watchman watchman_;
  int port_ = 0;
  std::unique_ptr<grpc::Server> server_;
};

}  // namespace

StatusOr<std::unique_ptr<GrpcServer>> GrpcServer::Start(const std::string& address,
                                                        const std::optional<Identity>& identity,
                                                        double keepalive_seconds, Cohort& cohort,
                                                        const EventLog& events) {
  PrepareGrpc();
  auto service =
      std::make_unique<CenterService>(identity.has_value(), keepalive_seconds, cohort, events);
  RETURN_IF_ERROR(service->Listen(address, identity, keepalive_seconds));
  return service;
}

}  // namespace fedmc
