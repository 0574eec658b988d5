#include "server/run/metrics.h"

#include <microhttpd.h>
#include <netdb.h>
#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include "common/tls/address.h"

namespace fedmc::server {
namespace {

MHD_Result Respond(void* registry, MHD_Connection* connection, const char* path,
                   const char* /*method*/, const char* /*version*/, const char* /*upload*/,
                   size_t* /*size*/, void** /*state*/) {
  const bool found = std::string_view(path) == "/metrics";
  std::string text = found ? prometheus::TextSerializer().Serialize(
                                 static_cast<prometheus::Registry*>(registry)->Collect())
                           : "";
  MHD_Response* response =
      MHD_create_response_from_buffer(text.size(), text.data(), MHD_RESPMEM_MUST_COPY);
  MHD_add_response_header(response, "Content-Type", "text/plain; charset=utf-8");
  const MHD_Result queued =
      MHD_queue_response(connection, found ? MHD_HTTP_OK : MHD_HTTP_NOT_FOUND, response);
  MHD_destroy_response(response);
  return queued;
}

class PrometheusMetrics final : public Metrics {
 public:
  PrometheusMetrics() { SetRound(0); }

  // prometheus-cpp has a server of its own, but Debian builds that without IPv6.
  bool Listen(const Address& address) {
    addrinfo wanted{};
    wanted.ai_socktype = SOCK_STREAM;
    wanted.ai_family = address.host.find(':') == std::string::npos ? AF_INET : AF_INET6;
    addrinfo* found = nullptr;
    if (getaddrinfo(address.host.c_str(), std::to_string(address.port).c_str(), &wanted, &found) !=
        0)
      return false;
    constexpr unsigned kIdleSeconds = 30;
    server_.reset(MHD_start_daemon(
        MHD_USE_AUTO_INTERNAL_THREAD | (found->ai_family == AF_INET6 ? MHD_USE_IPv6 : 0),
        address.port, nullptr, nullptr, &Respond, registry_.get(), MHD_OPTION_SOCK_ADDR,
        found->ai_addr, MHD_OPTION_CONNECTION_TIMEOUT, kIdleSeconds, MHD_OPTION_END));
    freeaddrinfo(found);
    return server_ != nullptr;
  }

  void Observe(const RoundRecord& record) override {
    SetRound(record.round);
    Set("fedmc_round_duration_seconds", "How long the last round took.", record.seconds);
    Set("fedmc_rank", "The rank of the last round's model.", static_cast<double>(record.rank));
    Set("fedmc_lambda", "The regularisation strength of the last round's model.", record.lambda);
    Set("fedmc_train_rmse", "The error on the fitted entries.", record.train_rmse);
    Set("fedmc_holdout_rmse", "The error on the held-out entries.", record.holdout_rmse);
    Set("fedmc_holdout_ndcg", "The NDCG of lists of ten on the held-out entries.",
        record.holdout_ndcg);
    Set("fedmc_gradient_norm", "The norm of the last gradient.", record.gradient_norm);
    Set("fedmc_cohort_nodes", "The nodes in the last total.",
        static_cast<double>(record.nodes.size()));
    Add("fedmc_received_bytes_total", "Bytes of answers from the nodes.", {},
        static_cast<double>(record.bytes_up));
    Add("fedmc_sent_bytes_total", "Bytes of requests to the nodes.", {},
        static_cast<double>(record.bytes_down));
    for (const auto& [name, timing] : record.nodes) {
      Add("fedmc_node_compute_seconds_total", "Time that a node spent computing.", {{"node", name}},
          timing.compute_seconds);
    }
  }

 private:
  void SetRound(int round) { Set("fedmc_round", "The last round that was completed.", round); }

  // The registry returns the family that it has already under a name.
  void Set(const char* name, const char* help, std::optional<double> value) {
    if (value)
      prometheus::BuildGauge().Name(name).Help(help).Register(*registry_).Add({}).Set(*value);
  }

  void Add(const char* name, const char* help, const prometheus::Labels& labels, double amount) {
    prometheus::BuildCounter()
        .Name(name)
        .Help(help)
        .Register(*registry_)
        .Add(labels)
        .Increment(amount);
  }

  std::shared_ptr<prometheus::Registry> registry_ = std::make_shared<prometheus::Registry>();
  std::unique_ptr<MHD_Daemon, decltype(&MHD_stop_daemon)> server_{nullptr, &MHD_stop_daemon};
};

}  // namespace

StatusOr<std::unique_ptr<Metrics>> Metrics::Serve(const std::string& address) {
  const bool port_only = address.find(':') == std::string::npos;
  const StatusOr<Address> parsed = ParseAddress(port_only ? "127.0.0.1:" + address : address);
  if (!parsed.ok()) return WithContext(parsed.status(), "metrics");
  auto metrics = std::make_unique<PrometheusMetrics>();
  if (metrics->Listen(*parsed)) return metrics;
  return InputError(
      "cannot serve metrics on {}: the port is in use, or the address is not this machine's",
      parsed->ToString());
}

}  // namespace fedmc::server
