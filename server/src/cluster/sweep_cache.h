#pragma once

#include <list>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "cluster/parcels.h"
#include "lyap/core/sweep.h"

namespace lyap::server::cluster {

/// The jobs that a worker has seen last, so that it reads and compiles each once. Safe from any thread.
class SweepCache {
 public:
  explicit SweepCache(const Parcels& parcels) : parcels_(parcels) {}

  /// Returns nothing if the task is no longer at the broker. Throws BrokerError, and what the engine throws.
  std::optional<Sweep> get(const wire::Order& order);
  void clear();

 private:
  struct Entry {
    std::string job;
    std::mutex mutex;
    std::optional<Sweep> sweep;
  };

  std::shared_ptr<Entry> entry_for(const std::string& job);

  const Parcels& parcels_;
  std::mutex mutex_;
  /// The last used first.
  std::list<std::shared_ptr<Entry>> entries_;
};

}  // namespace lyap::server::cluster
