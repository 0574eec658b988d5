#include "server/transport/node_stream.h"

#include "fedmc/v1/center.grpc.pb.h"

namespace fedmc::server {

void NodeStream::AwaitNode(Host& host) {
  const auto stream = std::make_shared<NodeStream>(host);
  host.Accept(stream->context_, stream->wire_, stream->Then(&NodeStream::OnAccepted));
}

Completion* NodeStream::Then(void (NodeStream::*step)(bool)) {
  return NewCompletion(
      [self = shared_from_this(), step](bool ok) { std::invoke(step, *self, ok); });
}

void NodeStream::OnAccepted(bool ok) {
  if (!ok) return;
  AwaitNode(host_);
  wire_.Read(&received_, Then(&NodeStream::OnRead));
}

void NodeStream::OnRead(bool ok) {
  v1::NodeMessage message;
  ok = ok && grpc::SerializationTraits<v1::NodeMessage>::Deserialize(&received_, &message).ok();
  Status status;
  if (!hello_) {
    if (!ok || !message.has_hello())
      return End(absl::InvalidArgumentError("a stream must open with Hello"));
    hello_ = message.hello();
    status = host_.OnHello(*this);
  } else if (!ok) {
    status = absl::UnavailableError("the stream ended");
  } else if (message.ByteSizeLong() > 0) {  // and no heartbeat
    status = host_.OnMessage(*this, message);
  }
  if (status.ok() && !message.has_saved() && !message.has_refusal())
    return wire_.Read(&received_, Then(&NodeStream::OnRead));
  host_.OnEnd(*this, status);
  End(status);
}

void NodeStream::Send(Transmission transmission) {
  Bytes bytes = host_.BytesFor(transmission);
  const MutexLock lock(mutex_);
  unsent_.push_back(std::move(bytes));
  if (unsent_.size() == 1) WriteOrFinish();
}

void NodeStream::OnWritten(bool ok) {
  const MutexLock lock(mutex_);
  if (!ok) {
    unsent_.clear();
    written_ = 0;
  } else if (++written_ == unsent_.front()->size()) {
    unsent_.pop_front();
    written_ = 0;
  }
  WriteOrFinish();
}

void NodeStream::WriteOrFinish() {
  if (!unsent_.empty())
    return wire_.Write((*unsent_.front())[written_], Then(&NodeStream::OnWritten));
  if (!ending_) return;
  if (drain_timeout_) drain_timeout_->Cancel();
  wire_.Finish(*ending_, Then(&NodeStream::OnFinished));
}

void NodeStream::End(const Status& status) {
  const MutexLock lock(mutex_);
  ending_ = ToGrpc(status);
  if (unsent_.empty()) return WriteOrFinish();
  drain_timeout_.emplace().Set(&host_.queue(),
                               std::chrono::system_clock::now() + std::chrono::seconds(1),
                               Then(&NodeStream::OnDrainTimeout));
}

void NodeStream::OnDrainTimeout(bool expired) {
  if (expired) Cancel();
}

}  // namespace fedmc::server
