#include "server/transport/grpc_server.h"

#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/grpcpp.h>

#include <algorithm>
#include <set>
#include <thread>

#include "common/base/process.h"
#include "common/base/text.h"
#include "common/base/version.h"
#include "common/tls/expiry.h"
#include "common/wire/grpc_settings.h"
#include "fedmc/v1/center.grpc.pb.h"
#include "server/transport/cohort.h"
#include "server/transport/node_stream.h"
#include "server/transport/watchman.h"

namespace fedmc::server {
namespace {

// They decrypt and parse the answers. Beyond this many, they would wait for the cohort's lock.
constexpr int kMostStreamThreads = 16;

std::string CertifiedName(const grpc::ServerContext& context) {
  const auto names = context.auth_context()->FindPropertyValues(GRPC_X509_CN_PROPERTY_NAME);
  return names.empty() ? "" : std::string(names[0].data(), names[0].size());
}

class CenterService final : public v1::Center::WithRawMethod_Join<v1::Center::Service>,
                            public GrpcServer,
                            public NodeStream::Host {
 public:
  CenterService(std::optional<Identity> identity, double keepalive_seconds, Cohort& cohort,
                const EventLog& events)
      : identity_(std::move(identity)),
        cohort_(cohort),
        events_(events),
        watchman_(keepalive_seconds) {}

  ~CenterService() override {
    if (server_ != nullptr) {
      cohort_.Interrupt(absl::CancelledError("the center is stopping"));
      // Long enough for the streams that are ending to say so; the rest are cancelled.
      server_->Shutdown(std::chrono::system_clock::now() + std::chrono::milliseconds(200));
      AwaitLastStream();
    }
    queue_->Shutdown();
    for (std::thread& thread : threads_) thread.join();
    Complete();
  }

  Status Listen(const std::string& address, double keepalive_seconds) {
    grpc::EnableDefaultHealthCheckService(true);
    grpc::reflection::InitProtoReflectionServerBuilderPlugin();
    grpc::ServerBuilder builder;
    ConfigureServer(address, identity_, keepalive_seconds, builder, &port_);
    queue_ = builder.AddCompletionQueue();
    server_ = builder.RegisterService(this).BuildAndStart();
    if (server_ == nullptr) {
      return InputError(
          "cannot listen on {}: the port is in use, perhaps by another center, or the address "
          "is not this machine's; change `listen`",
          address);
    }
    for (int i = 0; i < std::min(AvailableCores(), kMostStreamThreads); ++i) {
      threads_.emplace_back([this] { Complete(); });
      NodeStream::AwaitNode(*this);
    }
    return OkStatus();
  }

  int port() const override { return port_; }

  grpc::Status GetStatus(grpc::ServerContext* context, const v1::StatusRequest* /*request*/,
                         v1::StatusReply* reply) override {
    if (const Status valid = CheckRevocation(*context); !valid.ok()) return ToGrpc(valid);
    if (identity_ && !cohort_.Lists(CertifiedName(*context))) {
      return {grpc::PERMISSION_DENIED, "the certificate's name is not among the center's nodes"};
    }
    cohort_.Describe(*reply);
    return grpc::Status::OK;
  }

 private:
  Status CheckRevocation(const grpc::ServerContext& context) const {
    if (!identity_) return OkStatus();
    const Status valid = identity_->CheckRevocation(PeerCertificate(context.auth_context().get()));
    if (!IsInputError(valid))
      return valid.ok() ? valid : absl::PermissionDeniedError(Message(valid));
    // The fault is the center's, so the node should come again.
    Warn("{}; no node is admitted until that is mended", Message(valid));
    return absl::UnavailableError("the center cannot read its list of revoked certificates");
  }

  // Once for each node.
  void WarnOfExpiryOf(const NodeStream& stream) {
    const std::string& name = stream.hello().name();
    const StatusOr<std::vector<Certificate>> shown =
        ParseCertificates(PeerCertificate(stream.context().auth_context().get()));
    const auto warning = shown.ok() ? WarnOfCertificate(name, EndOf(*shown)) : std::nullopt;
    const MutexLock lock(mutex_);
    if (warning && expiring_.insert(name).second)
      events_.Record(Severity::kWarning, "expiring", 0, name, *warning);
  }

  Status CheckHello(const grpc::ServerContext& context, const v1::Hello& hello) const {
    if (hello.protocol_version() != kProtocolVersion) {
      return absl::FailedPreconditionError(
          fmt::format("it speaks protocol version {} and the center speaks {}; upgrade the older",
                      hello.protocol_version(), kProtocolVersion));
    }
    RETURN_IF_ERROR(CheckRevocation(context));
    if (!identity_ || CertifiedName(context) == hello.name()) return OkStatus();
    return absl::PermissionDeniedError(
        fmt::format("its certificate is for the name {}", Quote(CertifiedName(context))));
  }

  // Until the queue has been shut down, and is empty.
  void Complete() {
    void* tag = nullptr;
    for (bool ok = false; queue_->Next(&tag, &ok);) RunCompletion(tag, ok);
  }

  void Accept(grpc::ServerContext& context, NodeStream::Wire& wire, Completion* tag) override {
    RequestJoin(&context, &wire, queue_.get(), queue_.get(), tag);
  }

  grpc::CompletionQueue& queue() override { return *queue_; }

  NodeStream::Bytes BytesFor(const Transmission& transmission) override {
    const MutexLock lock(mutex_);
    if (last_sent_.lock() == transmission) return last_bytes_;
    auto bytes = std::make_shared<std::vector<grpc::ByteBuffer>>();
    for (const v1::CenterMessage& message : *transmission) {
      bool owned = false;
      grpc::SerializationTraits<v1::CenterMessage>::Serialize(message, &bytes->emplace_back(),
                                                              &owned);
    }
    // A heartbeat may fall in the middle of a broadcast.
    if (bytes->size() == 1 && bytes->front().Length() == 0) return bytes;
    last_sent_ = transmission;
    return last_bytes_ = std::move(bytes);
  }

  Status OnHello(NodeStream& stream) override {
    const v1::Hello& hello = stream.hello();
    RETURN_IF_ERROR(CheckHello(stream.context(), hello));
    RETURN_IF_ERROR(cohort_.Admit(hello, &stream));
    WarnOfExpiryOf(stream);
    watchman_.Add(stream, stream.context().peer(),
                  SharedWith(hello.release()).contains(v1::HEARTBEATS));
    return OkStatus();
  }

  Status OnMessage(NodeStream& stream, const v1::NodeMessage& message) override {
    return cohort_.Receive(stream.hello().name(), &stream, message);
  }

  void OnEnd(NodeStream& stream, const Status& status) override {
    const std::string& claimed = stream.hello().name();
    const bool listed = cohort_.Lists(claimed);
    if (listed) cohort_.Leave(claimed, &stream);
    watchman_.Remove(stream);
    if (status.ok() || absl::IsUnavailable(status)) return;
    const std::string name = listed ? claimed : Quote(claimed);
    events_.Record(Severity::kWarning, "rejected", cohort_.round(), name,
                   fmt::format("turned away node {}: {}", name, Message(status)));
  }

  void CountStreams(int change) override {
    const MutexLock lock(mutex_);
    streams_ += change;
    mutex_.Notify();
  }

  void AwaitLastStream() {
    const MutexLock lock(mutex_);
    while (streams_ > 0) mutex_.Wait();
  }

  const std::optional<Identity> identity_;
  Cohort& cohort_;
  const EventLog& events_;
  Watchman watchman_;
  int port_ = 0;
  std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  std::unique_ptr<grpc::Server> server_;
  std::vector<std::thread> threads_;
  Mutex mutex_;
  std::set<std::string> expiring_ ABSL_GUARDED_BY(mutex_);
  int streams_ ABSL_GUARDED_BY(mutex_) = 0;
  Transmission::weak_type last_sent_ ABSL_GUARDED_BY(mutex_);
  NodeStream::Bytes last_bytes_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

StatusOr<std::unique_ptr<GrpcServer>> GrpcServer::Start(const std::string& address,
                                                        const std::optional<Identity>& identity,
                                                        double keepalive_seconds, Cohort& cohort,
                                                        const EventLog& events) {
  PrepareGrpc();
  auto service = std::make_unique<CenterService>(identity, keepalive_seconds, cohort, events);
  RETURN_IF_ERROR(service->Listen(address, keepalive_seconds));
  return service;
}

}  // namespace fedmc::server
