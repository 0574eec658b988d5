#include "cli/serve/server_metrics.h"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

namespace fedmc::cli {
namespace {

template <typename Builder>
auto& Registered(prometheus::Registry& registry, Builder builder, const char* name,
                 const char* help) {
  return builder.Name(name).Help(help).Register(registry);
}

}  // namespace

struct ServerMetrics::Families {
  prometheus::Registry registry;
  prometheus::Family<prometheus::Counter>& replies =
      Registered(registry, prometheus::BuildCounter(), "fedmc_serve_requests_total",
                 "Requests that were answered.");
  prometheus::Family<prometheus::Histogram>& durations =
      Registered(registry, prometheus::BuildHistogram(), "fedmc_serve_request_duration_seconds",
                 "From a request's first byte until its answer was ready.");
  prometheus::Family<prometheus::Gauge>& made =
      Registered(registry, prometheus::BuildGauge(), "fedmc_serve_model_timestamp_seconds",
                 "When the run of the model in use finished.");
  prometheus::Counter& loads =
      Registered(registry, prometheus::BuildCounter(), "fedmc_serve_model_loads_total",
                 "Models that were put in use.")
          .Add({});
  prometheus::Gauge& stale =
      Registered(registry, prometheus::BuildGauge(), "fedmc_serve_load_failed",
                 "1 while a changed file will not load, and the earlier one is in use.")
          .Add({});
};

ServerMetrics::ServerMetrics() : families_(std::make_unique<Families>()) {}
ServerMetrics::~ServerMetrics() = default;

void ServerMetrics::NoteReply(const std::string& endpoint, int status, double seconds) {
  static const prometheus::Histogram::BucketBoundaries kBuckets{
      0.00025, 0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5};
  families_->replies.Add({{"endpoint", endpoint}, {"status", std::to_string(status)}}).Increment();
  families_->durations.Add({{"endpoint", endpoint}}, kBuckets).Observe(seconds);
}

void ServerMetrics::NoteModel(absl::Time made) {
  families_->loads.Increment();
  families_->made.Add({}).Set(static_cast<double>(absl::ToUnixSeconds(made)));
}

void ServerMetrics::NoteStale(bool is_stale) { families_->stale.Set(is_stale ? 1 : 0); }

std::string ServerMetrics::Text() const {
  return prometheus::TextSerializer().Serialize(families_->registry.Collect());
}

}  // namespace fedmc::cli
