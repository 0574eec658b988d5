#include "cli/http/http_server.h"

#include <sys/resource.h>

#include <algorithm>
#include <boost/asio/post.hpp>
#include <thread>

#include "cli/http/connection.h"
#include "common/base/mutex.h"

namespace fedmc::cli {
namespace {

// The process needs descriptors for its files too.
size_t ConnectionsAllowed(int wanted) {
  constexpr rlim_t kSpare = 64;
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return wanted;
  return std::min<rlim_t>(wanted, std::max(limit.rlim_cur, 2 * kSpare) - kSpare);
}

class AsioServer final : public HttpServer {
 public:
  AsioServer(const HttpLimits& limits, HttpService& service) : limits_(limits), service_(service) {}

  Status Open(const Address& address) {
    ErrorCode error;
    // A name could lead anywhere, and this one is taken to be safe.
    const std::string host = address.host == "localhost" ? "127.0.0.1" : address.host;
    const auto found = asio::ip::tcp::resolver(io_).resolve(
        host, std::to_string(address.port), asio::ip::resolver_base::passive, error);
    if (!error) acceptor_.open(found.begin()->endpoint().protocol(), error);
    if (!error) acceptor_.set_option(asio::socket_base::reuse_address(true), error);
    if (!error) acceptor_.bind(found.begin()->endpoint(), error);
    if (!error) acceptor_.listen(asio::socket_base::max_listen_connections, error);
    if (!error) acceptor_.non_blocking(true, error);
    if (error) return InputError("cannot listen on {}: {}", address.ToString(), error.message());
    port_ = acceptor_.local_endpoint().port();
    return OkStatus();
  }

  int port() const override { return port_; }

  Status UseTls(const std::string& chain, const std::string& private_key) override {
    auto context = std::make_shared<asio::ssl::context>(asio::ssl::context::tls_server);
    SSL_CTX_set_min_proto_version(context->native_handle(), TLS1_2_VERSION);
    // Otherwise OpenSSL would ask the terminal for the password of a key.
    context->set_password_callback([](size_t /*size*/, auto /*purpose*/) { return std::string(); });
    ErrorCode error;
    context->use_certificate_chain(asio::buffer(chain), error);
    if (error) return InputError("--certificate is no certificate in PEM");
    context->use_private_key(asio::buffer(private_key), asio::ssl::context::pem, error);
    if (error || SSL_CTX_check_private_key(context->native_handle()) != 1)
      return InputError(
          "--private-key is not the key of --certificate, in PEM and with no password");
    const MutexLock lock(mutex_);
    tls_ = std::move(context);
    return OkStatus();
  }

  void Run(int threads, const std::function<void()>& prepare) override {
    asio::post(strand_, [this] { Accept(); });
    std::vector<std::jthread> workers;
    for (int i = 0; i < threads; ++i) {
      workers.emplace_back([&] {
        prepare();
        io_.run();
      });
    }
  }

  void Stop() override {
    asio::post(strand_, [this] {
      AcceptWaiting();
      ErrorCode ignored;
      acceptor_.close(ignored);
      for (const std::weak_ptr<Connection>& each : connections_) {
        if (const auto connection = each.lock()) connection->Drain();
      }
    });
  }

 private:
  void Accept() {
    if (!acceptor_.is_open()) return;
    acceptor_.async_accept(asio::make_strand(io_), [this](const ErrorCode& error, Socket socket) {
      if (!error) {
        Admit(std::move(socket));
        return Accept();
      }
      // As for want of descriptors, which a new try at once would not cure.
      constexpr std::chrono::milliseconds kPause{20};
      pause_.expires_after(kPause);
      pause_.async_wait([this](const ErrorCode& /*error*/) { Accept(); });
    });
  }

  // Those that the kernel has taken already would be reset.
  void AcceptWaiting() {
    for (size_t i = 0; i < most_connections_; ++i) {
      Socket socket(asio::make_strand(io_));
      ErrorCode error;
      acceptor_.accept(socket, error);
      if (error) return;
      Admit(std::move(socket));
    }
  }

  void Admit(Socket socket) {
    std::erase_if(connections_, [](const auto& each) { return each.expired(); });
    if (connections_.size() >= most_connections_) EvictOne();
    const MutexLock lock(mutex_);
    const auto connection =
        std::make_shared<Connection>(std::move(socket), tls_, limits_, service_);
    connections_.push_back(connection);
    connection->Start();
    if (!acceptor_.is_open()) connection->Drain();
  }

  void EvictOne() {
    std::shared_ptr<Connection> longest;
    auto since = Clock::time_point::max();
    for (const std::weak_ptr<Connection>& each : connections_) {
      auto connection = each.lock();
      if (connection == nullptr || connection->waiting_since() >= since) continue;
      since = connection->waiting_since();
      longest = std::move(connection);
    }
    if (longest != nullptr) longest->Evict();
  }

  const HttpLimits limits_;
  HttpService& service_;
  const size_t most_connections_ = ConnectionsAllowed(limits_.connections);
  asio::io_context io_;
  int port_ = 0;
  // It guards the three that follow.
  Strand strand_ = asio::make_strand(io_);
  asio::basic_socket_acceptor<asio::ip::tcp, Strand> acceptor_{strand_};
  asio::basic_waitable_timer<Clock, asio::wait_traits<Clock>, Strand> pause_{strand_};
  std::vector<std::weak_ptr<Connection>> connections_;
  Mutex mutex_;
  std::shared_ptr<asio::ssl::context> tls_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace

StatusOr<std::unique_ptr<HttpServer>> HttpServer::Listen(const Address& address,
                                                         const HttpLimits& limits,
                                                         HttpService& service) {
  auto server = std::make_unique<AsioServer>(limits, service);
  RETURN_IF_ERROR(server->Open(address));
  return server;
}

}  // namespace fedmc::cli
