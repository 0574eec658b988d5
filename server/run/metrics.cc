#include "server/run/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/exposer.h>
#include <prometheus/gauge.h>
#include <prometheus/registry.h>

#include "common/tls/address.h"

namespace fedmc {
namespace {

class PrometheusMetrics final : public Metrics {
 public:
  explicit PrometheusMetrics(const std::string& address) : exposer_(address, /*num_threads=*/1) {
    SetRound(0);
    exposer_.RegisterCollectable(registry_);
  }

  void Observe(const RoundRecord& record) override {
    SetRound(record.round);
    Set("fedmc_round_duration_seconds", "How long the last round took.", record.seconds);
    Set("fedmc_rank", "The rank of the last round's model.", static_cast<double>(record.rank));
    Set("fedmc_lambda", "The ridge weight of the last round's model.", record.lambda);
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
  prometheus::Exposer exposer_;
};

}  // namespace

StatusOr<std::unique_ptr<Metrics>> Metrics::Serve(const std::string& address) {
  const bool port_only = address.find(':') == std::string::npos;
  const StatusOr<Address> parsed = ParseAddress(port_only ? "127.0.0.1:" + address : address);
  if (!parsed.ok()) return WithContext(parsed.status(), "metrics");
  try {
    return std::make_unique<PrometheusMetrics>(parsed->ToString());
  } catch (const std::exception&) {
    return InputError(
        "cannot serve metrics on {}: the port is in use, or the address is not this machine's",
        parsed->ToString());
  }
}

}  // namespace fedmc
