#include "node/daemon/center_client.h"

#include <grpcpp/grpcpp.h>

#include <atomic>

#include "common/base/ticker.h"
#include "common/wire/features.h"
#include "common/wire/grpc_settings.h"
#include "common/wire/link_watch.h"
#include "fedmc/v1/center.grpc.pb.h"

namespace fedmc::node {
namespace {

// The two libraries number their codes alike.
Status FromGrpc(const grpc::Status& status) {
  return {static_cast<absl::StatusCode>(status.error_code()), status.error_message()};
}

std::unique_ptr<v1::Center::Stub> NewStub(const NodeConfig& config,
                                          const std::optional<Identity>& identity) {
  PrepareGrpc();
  return v1::Center::NewStub(
      OpenChannel(config.center, identity, config.connection.keepalive_seconds, config.use_proxy));
}

// gRPC has checked all else of the center's certificate.
Status CheckCenter(const grpc::ClientContext& context, const std::optional<Identity>& identity) {
  const Status valid =
      identity ? identity->CheckRevocation(PeerCertificate(context.auth_context().get()))
               : OkStatus();
  return valid.ok()
             ? valid
             : absl::UnauthenticatedError("the center's certificate is refused: " + Message(valid));
}

class GrpcCenterStream final : public CenterStream {
 public:
  GrpcCenterStream(std::unique_ptr<v1::Center::Stub> stub, std::optional<Identity> identity,
                   double keepalive_seconds)
      : stub_(std::move(stub)),
        identity_(std::move(identity)),
        tick_(keepalive_seconds / kChecksInAKeepalive),
        watch_(keepalive_seconds) {}
  ~GrpcCenterStream() override { context_.TryCancel(); }

  bool Write(const v1::NodeMessage& message) override {
    const MutexLock lock(writing_);
    if (stream_ == nullptr) {
      stream_ = stub_->Join(&context_);
      watcher_.emplace(tick_, [this] {
        OpenSockets sockets;
        heartbeat_is_due_ = watch_.Check(context_.peer(), sockets);
      });
    }
    // Nothing may follow these.
    ended_ = ended_ || message.has_saved() || message.has_refusal();
    return stream_->Write(message);
  }

  bool Read(v1::CenterMessage& message) override {
    do {
      if (!stream_->Read(&message)) return false;
    } while (message.ByteSizeLong() == 0);
    if (!center_) center_ = CheckCenter(context_, identity_);
    if (!center_->ok()) {
      context_.TryCancel();
      return false;
    }
    // On a thread of its own, as a write can wait for the watcher to break the link.
    if (!heart_ && message.has_job() && SharedWith(message.release()).contains(v1::HEARTBEATS))
      heart_.emplace(tick_, [this] { Beat(); });
    return true;
  }

  Status Close() override {
    heart_.reset();
    stream_->WritesDone();
    for (v1::CenterMessage unread; stream_->Read(&unread);) {
    }
    Status verdict = center_.value_or(OkStatus());
    verdict.Update(FromGrpc(stream_->Finish()));
    return verdict;
  }

 private:
  void Beat() {
    const MutexLock lock(writing_);
    if (heartbeat_is_due_.exchange(false) && !ended_) stream_->Write({});
  }

  std::unique_ptr<v1::Center::Stub> stub_;
  std::optional<Identity> identity_;
  std::optional<Status> center_;  // as CheckCenter found it
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::NodeMessage, v1::CenterMessage>> stream_;
  Mutex writing_;
  bool ended_ ABSL_GUARDED_BY(writing_) = false;
  double tick_;
  LinkWatch watch_;
  std::atomic<bool> heartbeat_is_due_ = false;
  std::optional<Ticker> watcher_;
  std::optional<Ticker> heart_;
};

}  // namespace

std::unique_ptr<CenterStream> CenterStream::Create(const NodeConfig& config,
                                                   const std::optional<Identity>& identity) {
  return std::make_unique<GrpcCenterStream>(NewStub(config, identity), identity,
                                            config.connection.keepalive_seconds);
}

StatusOr<CenterStatus> FetchStatus(const NodeConfig& config,
                                   const std::optional<Identity>& identity) {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(8));
  v1::StatusReply reply;
  RETURN_IF_ERROR(FromGrpc(NewStub(config, identity)->GetStatus(&context, {}, &reply)));
  RETURN_IF_ERROR(CheckCenter(context, identity));
  return CenterStatus{std::move(reply), PeerCertificate(context.auth_context().get())};
}

}  // namespace fedmc::node
