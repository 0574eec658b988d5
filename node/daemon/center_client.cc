#include "node/daemon/center_client.h"

#include <grpcpp/grpcpp.h>

#include "common/wire/grpc_settings.h"
#include "fedmc/v1/center.grpc.pb.h"

namespace fedmc {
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

class GrpcCenterStream final : public CenterStream {
 public:
  explicit GrpcCenterStream(std::unique_ptr<v1::Center::Stub> stub) : stub_(std::move(stub)) {}

  bool Write(const v1::NodeMessage& message) override {
    if (stream_ == nullptr) stream_ = stub_->Join(&context_);
    return stream_->Write(message);
  }

  bool Read(v1::CenterMessage& message) override { return stream_->Read(&message); }

  Status Close() override {
    stream_->WritesDone();
    for (v1::CenterMessage unread; stream_->Read(&unread);) {
    }
    return FromGrpc(stream_->Finish());
  }

 private:
  std::unique_ptr<v1::Center::Stub> stub_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::ClientReaderWriter<v1::NodeMessage, v1::CenterMessage>> stream_;
};

}  // namespace

std::unique_ptr<CenterStream> CenterStream::Create(const NodeConfig& config,
                                                   const std::optional<Identity>& identity) {
  return std::make_unique<GrpcCenterStream>(NewStub(config, identity));
}

StatusOr<v1::StatusReply> FetchStatus(const NodeConfig& config,
                                      const std::optional<Identity>& identity) {
  grpc::ClientContext context;
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::seconds(8));
  v1::StatusReply reply;
  RETURN_IF_ERROR(FromGrpc(NewStub(config, identity)->GetStatus(&context, {}, &reply)));
  return reply;
}

}  // namespace fedmc
