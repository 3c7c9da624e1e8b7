#pragma once

#include <atomic>
#include <functional>
#include <mutex>
#include <optional>
#include <string>

#include "cluster/hands.h"
#include "cluster/link.h"
#include "cluster/sweep_cache.h"
#include "store/records.pb.h"
#include "support/alarm.h"
#include "support/metrics.h"

namespace lyap::server::cluster {

/// What a worker's computing threads do: take an order, compute it, and report.
///
/// An order that is acknowledged with no report is thereby given back: the coordinator finds it missing and
/// sends it again, and the attempt does not count.
class Crew {
 public:
  Crew(Link& link, Hands& hands, Alarm& stopping, Metrics& metrics);

  /// The body of each thread. It returns when the worker stops.
  void work();
  /// Why a chunk in hand waits for the broker, or nothing.
  std::string trouble();
  void forget_jobs() { sweeps_.clear(); }

 private:
  void take_order();
  void fulfil(const wire::Order& order, std::uint64_t attempt, Hands::Hand& hand);
  std::optional<records::Chunk> compute(const wire::Order& order, Hands::Hand& hand);
  void report_failure(const wire::Order& order, const Hands::Hand& hand, const std::string& cause);
  /// Calls `action` until the broker lets it through. Returns false if the chunk is abandoned first.
  bool persist(const Hands::Hand& hand, const std::function<void()>& action);
  void set_trouble(std::string text);

  Link& link_;
  Hands& hands_;
  Alarm& stopping_;
  Metrics& metrics_;
  SweepCache sweeps_;

  /// Held by the one thread that asks for an order, so that an idle worker costs the broker little.
  std::mutex turnstile_;
  Puller orders_;
  std::atomic<Instant> resting_until_{};

  std::mutex mutex_;
  std::string trouble_;
};

}  // namespace lyap::server::cluster
