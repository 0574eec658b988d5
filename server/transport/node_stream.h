#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/support/async_stream.h>

#include <deque>
#include <memory>
#include <optional>

#include "common/base/mutex.h"
#include "common/base/status.h"
#include "fedmc/v1/center.pb.h"
#include "server/transport/completion.h"
#include "server/transport/node_link.h"

namespace fedmc::server {

// One node's stream. It has no thread: it moves on as the queue's threads complete its reads and
// writes, so a slow node delays no other. Each operation under way keeps it alive.
class NodeStream final : public NodeLink, public std::enable_shared_from_this<NodeStream> {
 public:
  using Wire = grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;
  using Bytes = std::shared_ptr<const std::vector<grpc::ByteBuffer>>;

  // The server's side. Its calls for one stream come one after another.
  class Host {
   public:
    virtual ~Host() = default;
    // Has `tag` called when a node has opened a stream, or the server has stopped.
    virtual void Accept(grpc::ServerContext& context, Wire& wire, Completion* tag) = 0;
    virtual grpc::CompletionQueue& queue() = 0;
    // Streams that are given the same transmission in a row share its bytes.
    virtual Bytes BytesFor(const Transmission& transmission) = 0;
    // An error from either of these ends the stream.
    virtual Status OnHello(NodeStream& stream) = 0;
    virtual Status OnMessage(NodeStream& stream, const v1::NodeMessage& message) = 0;
    // Follows every OnHello. Nothing may be sent afterwards.
    virtual void OnEnd(NodeStream& stream, const Status& status) = 0;
    // The number of streams that exist has changed.
    virtual void CountStreams(int change) = 0;
  };

  // Waits for the next node, and then for another.
  static void AwaitNode(Host& host);

  explicit NodeStream(Host& host) : host_(host) { host_.CountStreams(1); }
  ~NodeStream() override { host_.CountStreams(-1); }

  void Send(Transmission transmission) override ABSL_LOCKS_EXCLUDED(mutex_);
  void Cancel() override { context_.TryCancel(); }

  const grpc::ServerContext& context() const { return context_; }
  // From OnHello on.
  const v1::Hello& hello() const { return hello_.value(); }

 private:
  Completion* Then(void (NodeStream::*step)(bool));
  void OnAccepted(bool ok);
  void OnRead(bool ok);
  void OnWritten(bool ok) ABSL_LOCKS_EXCLUDED(mutex_);
  void OnDrainTimeout(bool expired);
  void OnFinished(bool /*ok*/) {}
  // Gives what is queued a moment to go out.
  void End(const Status& status) ABSL_LOCKS_EXCLUDED(mutex_);
  void WriteOrFinish() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  Host& host_;
  grpc::ServerContext context_;
  Wire wire_{&context_};
  grpc::ByteBuffer received_;
  std::optional<v1::Hello> hello_;
  Mutex mutex_;
  std::deque<Bytes> unsent_ ABSL_GUARDED_BY(mutex_);  // its front is being written
  size_t written_ ABSL_GUARDED_BY(mutex_) = 0;        // messages of that
  std::optional<grpc::Status> ending_ ABSL_GUARDED_BY(mutex_);
  std::optional<grpc::Alarm> drain_timeout_ ABSL_GUARDED_BY(mutex_);
};

// The two libraries number their codes alike.
inline grpc::Status ToGrpc(const Status& status) {
  return {static_cast<grpc::StatusCode>(status.code()), Message(status)};
}

}  // namespace fedmc::server
