#pragma once

#include <array>
#include <atomic>
#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/strand.hpp>
#include <boost/beast/http/parser.hpp>
#include <boost/beast/http/string_body.hpp>
#include <memory>
#include <optional>

#include "cli/http/http_server.h"
#include "common/base/stopwatch.h"

namespace fedmc::cli {

namespace asio = boost::asio;
using Strand = asio::strand<asio::io_context::executor_type>;
using Socket = asio::basic_stream_socket<asio::ip::tcp, Strand>;
using ErrorCode = boost::system::error_code;

// One client's requests, one after the other. It lives for as long as it waits for something.
class Connection : public std::enable_shared_from_this<Connection> {
 public:
  // The references must outlive it. `tls` may be null.
  Connection(Socket socket, std::shared_ptr<asio::ssl::context> tls, const HttpLimits& limits,
             HttpService& service);

  // Each may be called from any thread.
  void Start();
  // It ends after the request in hand, or after one that comes at once.
  void Drain();
  void Evict();
  // Since when it has been waiting for its client. The latest time there is while it is at work.
  Clock::time_point waiting_since() const { return waiting_since_; }

 private:
  enum class State { kShakingHands, kIdle, kReading, kWriting, kLingering };
  using Step = void (Connection::*)();

  void Enter(State state, double seconds);
  void OnDeadline();
  void AwaitRequest();
  void Read();
  void OnRead(const ErrorCode& error, size_t bytes);
  void Parse();
  // False if it has replied, or has asked for the body.
  bool AdmitHead();
  void RefuseMalformed(const ErrorCode& error);
  void Refuse(int status, const std::string& reason);
  void Reply(const HttpReply& reply);
  void Write(Step next);
  void Linger();
  void Close();

  Socket socket_;
  std::shared_ptr<asio::ssl::context> context_;
  std::optional<asio::ssl::stream<Socket&>> tls_;
  asio::basic_waitable_timer<Clock, asio::wait_traits<Clock>, Strand> timer_;
  const HttpLimits& limits_;
  HttpService& service_;

  State state_ = State::kShakingHands;
  std::atomic<Clock::time_point> waiting_since_ = Clock::now();
  bool is_late_ = false;
  bool is_draining_ = false;
  std::array<char, 16 << 10> piece_{};
  std::string unparsed_;
  std::string output_;
  std::optional<boost::beast::http::request_parser<boost::beast::http::string_body>> parser_;
  std::optional<HttpRequest> request_;  // once its head has come
  Stopwatch since_request_;
};

}  // namespace fedmc::cli
