#include "cli/http/connection.h"

#include <boost/asio/post.hpp>
#include <boost/asio/write.hpp>
#include <boost/beast/http/status.hpp>

#include "common/base/text.h"

namespace fedmc::cli {
namespace {

namespace http = boost::beast::http;

// For a request that was on its way when the server began to stop.
constexpr double kGraceSeconds = 0.5;
// To close on unread bytes would reset the connection, and the client might lose the reply.
constexpr double kLingerSeconds = 1;

template <typename View>
std::string TextOf(const View& view) {
  return {view.data(), view.size()};
}

}  // namespace

Connection::Connection(Socket socket, std::shared_ptr<asio::ssl::context> tls,
                       const HttpLimits& limits, HttpService& service)
    : socket_(std::move(socket)),
      context_(std::move(tls)),
      timer_(socket_.get_executor()),
      limits_(limits),
      service_(service) {
  if (context_ != nullptr) tls_.emplace(socket_, *context_);
  ErrorCode ignored;
  socket_.set_option(asio::ip::tcp::no_delay(true), ignored);
}

void Connection::Start() {
  asio::post(socket_.get_executor(), [this, self = shared_from_this()] {
    if (!tls_) return AwaitRequest();
    Enter(State::kShakingHands, limits_.request_seconds);
    tls_->async_handshake(asio::ssl::stream_base::server, [this, self](const ErrorCode& error) {
      error ? Close() : AwaitRequest();
    });
  });
}

void Connection::Drain() {
  asio::post(socket_.get_executor(), [this, self = shared_from_this()] {
    is_draining_ = true;
    if (state_ == State::kIdle && socket_.is_open()) Enter(State::kIdle, kGraceSeconds);
  });
}

void Connection::Evict() {
  waiting_since_ = Clock::time_point::max();
  asio::post(socket_.get_executor(), [this, self = shared_from_this()] { Close(); });
}

void Connection::Enter(State state, double seconds) {
  state_ = state;
  waiting_since_ = Clock::now();
  timer_.expires_at(After(seconds));
  timer_.async_wait([this, alive = weak_from_this()](const ErrorCode& error) {
    const auto self = alive.lock();
    if (self != nullptr && !error && timer_.expiry() <= Clock::now()) OnDeadline();
  });
}

void Connection::OnDeadline() {
  if (state_ != State::kReading || is_late_) return Close();
  is_late_ = true;
  Enter(State::kReading, kLingerSeconds);
  ErrorCode ignored;
  socket_.cancel(ignored);
}

void Connection::AwaitRequest() {
  parser_.emplace();
  parser_->header_limit(limits_.header_bytes);
  parser_->body_limit(limits_.body_bytes);
  request_.reset();
  Enter(State::kIdle, is_draining_ ? kGraceSeconds : limits_.idle_seconds);
  unparsed_.empty() ? Read() : OnRead({}, 0);
}

void Connection::Read() {
  auto on_read = [this, self = shared_from_this()](const ErrorCode& error, size_t bytes) {
    OnRead(error, bytes);
  };
  if (tls_ && state_ != State::kLingering) {
    tls_->async_read_some(asio::buffer(piece_), std::move(on_read));
  } else {
    socket_.async_read_some(asio::buffer(piece_), std::move(on_read));
  }
}

void Connection::OnRead(const ErrorCode& error, size_t bytes) {
  if (state_ == State::kReading && is_late_)
    return Refuse(
        408, fmt::format("the request did not arrive whole within {} s", limits_.request_seconds));
  if (error) return Close();
  if (state_ == State::kLingering) return Read();
  if (state_ == State::kIdle) {
    since_request_ = {};
    Enter(State::kReading, limits_.request_seconds);
  }
  unparsed_.append(piece_.data(), bytes);
  Parse();
}

void Connection::Parse() {
  auto& parser = parser_.value();
  while (!parser.is_done()) {
    ErrorCode error;
    if (!unparsed_.empty()) unparsed_.erase(0, parser.put(asio::buffer(unparsed_), error));
    if (error && error != http::error::need_more) return RefuseMalformed(error);
    // The parser would wait without end for the line of a chunk's size, or for a trailer.
    if (error && unparsed_.size() > static_cast<size_t>(limits_.header_bytes))
      return RefuseMalformed(http::error::header_limit);
    if (parser.is_header_done() && !request_ && !AdmitHead()) return;
    if (!parser.is_done() && (error || unparsed_.empty())) return Read();
  }
  waiting_since_ = Clock::time_point::max();
  HttpRequest& request = request_.value();
  request.body = std::move(parser.get().body());
  Reply(service_.Answer(request));
}

bool Connection::AdmitHead() {
  auto& parser = parser_.value();
  const auto& head = parser.get();
  const std::string target = TextOf(head.target());
  const HttpRequest& request = request_.emplace(
      HttpRequest{TextOf(head.method_string()), target.substr(0, target.find('?')),
                  TextOf(head[http::field::host]), TextOf(head[http::field::authorization])});
  if (const std::optional<HttpReply> refusal = service_.Screen(request)) {
    Reply(*refusal);
    return false;
  }
  if (parser.content_length().value_or(0) > static_cast<uint64_t>(limits_.body_bytes)) {
    RefuseMalformed(http::error::body_limit);
    return false;
  }
  if (parser.is_done() || Lowercase(TextOf(head[http::field::expect])) != "100-continue")
    return true;
  output_ = "HTTP/1.1 100 Continue\r\n\r\n";
  Write(&Connection::Parse);
  return false;
}

void Connection::RefuseMalformed(const ErrorCode& error) {
  if (error == http::error::body_limit)
    return Refuse(413, fmt::format("the body is over the limit of {} bytes", limits_.body_bytes));
  if (error == http::error::header_limit)
    return Refuse(431,
                  fmt::format("the headers are over the limit of {} bytes", limits_.header_bytes));
  Refuse(400, "this is no request of HTTP/1.1: " + error.message());
}

void Connection::Refuse(int status, const std::string& reason) {
  Reply(service_.Refusal(status, reason));
}

void Connection::Reply(const HttpReply& reply) {
  const auto& parser = parser_.value();
  const bool stays_open = parser.is_done() && parser.keep_alive() && !is_draining_ && !is_late_;
  output_ =
      fmt::format("HTTP/1.1 {} {}\r\nContent-Type: {}\r\nContent-Length: {}\r\nConnection: {}\r\n",
                  reply.status, TextOf(http::obsolete_reason(http::int_to_status(reply.status))),
                  reply.content_type, reply.body.size(), stays_open ? "keep-alive" : "close");
  for (const auto& [name, value] : reply.headers) output_ += fmt::format("{}: {}\r\n", name, value);
  output_ += "\r\n";
  if (!request_ || request_->method != "HEAD") output_ += reply.body;
  service_.Observe(request_ ? request_->path : "", reply.status, since_request_.Seconds());
  Enter(State::kWriting, limits_.request_seconds);
  Write(stays_open ? &Connection::AwaitRequest : &Connection::Linger);
}

void Connection::Write(Step next) {
  auto on_written = [this, self = shared_from_this(), next](const ErrorCode& error,
                                                            size_t /*bytes*/) {
    std::string().swap(output_);
    error ? Close() : (this->*next)();
  };
  if (tls_) {
    asio::async_write(*tls_, asio::buffer(output_), std::move(on_written));
  } else {
    asio::async_write(socket_, asio::buffer(output_), std::move(on_written));
  }
}

void Connection::Linger() {
  Enter(State::kLingering, kLingerSeconds);
  const auto discard_the_rest = [this, self = shared_from_this()](const ErrorCode& /*error*/) {
    ErrorCode ignored;
    socket_.shutdown(Socket::shutdown_send, ignored);
    Read();
  };
  tls_ ? tls_->async_shutdown(discard_the_rest) : discard_the_rest({});
}

void Connection::Close() {
  ErrorCode ignored;
  socket_.close(ignored);
  timer_.cancel();
}

}  // namespace fedmc::cli
