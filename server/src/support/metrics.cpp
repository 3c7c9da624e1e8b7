#include "support/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/exposer.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include <array>
#include <stdexcept>
#include <utility>
#include <vector>

#include "lyap/core/engine.h"
#include "support/log.h"
#include "support/resources.h"

namespace lyap::server {
namespace {

constexpr std::array kStatusNames{
    "OK",        "CANCELLED",      "UNKNOWN",           "INVALID_ARGUMENT",   "DEADLINE_EXCEEDED",
    "NOT_FOUND", "ALREADY_EXISTS", "PERMISSION_DENIED", "RESOURCE_EXHAUSTED", "FAILED_PRECONDITION",
    "ABORTED",   "OUT_OF_RANGE",   "UNIMPLEMENTED",     "INTERNAL",           "UNAVAILABLE",
    "DATA_LOSS", "UNAUTHENTICATED"};

prometheus::Histogram::BucketBoundaries buckets() {
  return {0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e5};
}

struct Probe {
  Metrics::Kind kind;
  std::string name;
  std::string help;
  std::string label;
  std::function<Metrics::Readings()> read;
};

struct Probes : prometheus::Collectable {
  std::vector<prometheus::MetricFamily> Collect() const override {
    std::vector<prometheus::MetricFamily> families;
    for (const Probe& probe : probes) {
      const auto type = probe.kind == Metrics::Kind::gauge ? prometheus::MetricType::Gauge
                                                           : prometheus::MetricType::Counter;
      prometheus::MetricFamily& family =
          families.emplace_back(prometheus::MetricFamily{probe.name, probe.help, type, {}});
      try {
        for (const auto& [label, value] : probe.read()) {
          prometheus::ClientMetric& metric = family.metric.emplace_back();
          if (!probe.label.empty()) metric.label.push_back({probe.label, label});
          metric.gauge.value = metric.counter.value = value;
        }
      } catch (const std::exception& error) {
        log::warn("", "cannot read the metric {}: {}", probe.name, error.what());
      }
    }
    return families;
  }

  std::vector<Probe> probes;
};

}  // namespace

struct Metrics::Impl {
  using Counters = prometheus::Family<prometheus::Counter>;
  using Histograms = prometheus::Family<prometheus::Histogram>;

  Counters& counters(const char* name, const char* help) const {
    return prometheus::BuildCounter().Name(name).Help(help).Register(*registry);
  }
  Histograms& histograms(const char* name, const char* help) const {
    return prometheus::BuildHistogram().Name(name).Help(help).Register(*registry);
  }

  std::shared_ptr<prometheus::Registry> registry = std::make_shared<prometheus::Registry>();
  std::shared_ptr<Probes> probes = std::make_shared<Probes>();
  Counters& calls = counters("lyap_calls_total", "Calls that have ended.");
  Histograms& call_seconds = histograms("lyap_call_seconds", "From the arrival of a call to its end.");
  prometheus::Counter& refused =
      counters("lyap_calls_refused_total", "Calls turned away for their credentials.").Add({});
  Counters& jobs_ended = counters("lyap_jobs_ended_total", "Jobs that have ended.");
  Histograms& queue_seconds =
      histograms("lyap_job_queue_seconds", "From submission to the start of computing.");
  Histograms& job_seconds = histograms("lyap_job_seconds", "From submission to the end.");
  Counters& chunks = counters("lyap_chunks_total", "Chunks of sweeps and ensembles that have ended.");
  std::unique_ptr<prometheus::Exposer> exposer;
};

Metrics::Metrics() : impl_(std::make_unique<Impl>()) {
  add(Kind::counter, "process_cpu_seconds_total", "User and system CPU time.", process_cpu_seconds);
  add(Kind::gauge, "process_resident_memory_bytes", "Resident memory.", resident_bytes);
  add(Kind::gauge, "lyap_cached_kernels", "Compiled kernels in the cache.", kernel_cache_size);
}

Metrics::~Metrics() = default;

void Metrics::add(Kind kind, std::string name, std::string help, std::function<double()> read) {
  add(kind, std::move(name), std::move(help), "",
      [read = std::move(read)] { return Readings{{"", read()}}; });
}

void Metrics::add(Kind kind, std::string name, std::string help, std::string label,
                  std::function<Readings()> read) {
  impl_->probes->probes.push_back(
      {kind, std::move(name), std::move(help), std::move(label), std::move(read)});
}

void Metrics::call_ended(const std::string& method, int status_code, Seconds duration) {
  impl_->calls.Add({{"method", method}, {"code", kStatusNames.at(status_code)}}).Increment();
  impl_->call_seconds.Add({{"method", method}}, buckets()).Observe(duration.count());
}

void Metrics::call_refused() {
  impl_->refused.Increment();
}

void Metrics::job_started(Seconds waited) {
  impl_->queue_seconds.Add({}, buckets()).Observe(waited.count());
}

void Metrics::job_ended(const std::string& state, Seconds since_submission) {
  impl_->jobs_ended.Add({{"state", state}}).Increment();
  impl_->job_seconds.Add({}, buckets()).Observe(since_submission.count());
}

void Metrics::chunk_ended() {
  impl_->chunks.Add({}).Increment();
}

std::string Metrics::serve(const std::string& address) {
  try {
    // The web server would look the name up, and might find only its IPv6 address.
    const std::string port = address.substr(address.rfind(':') + 1);
    const std::string host = address.substr(0, address.rfind(':'));
    impl_->exposer =
        std::make_unique<prometheus::Exposer>((host == "localhost" ? "127.0.0.1" : host) + ":" + port);
    impl_->exposer->RegisterCollectable(impl_->registry);
    impl_->exposer->RegisterCollectable(impl_->probes);
    return fmt::format("{}:{}", host, impl_->exposer->GetListeningPorts().at(0));
  } catch (const std::exception&) {
    throw std::runtime_error("cannot serve metrics on " + address +
                             ": the address is in use, or is not this machine's");
  }
}

void Metrics::stop() {
  impl_->exposer.reset();
}

}  // namespace lyap::server
