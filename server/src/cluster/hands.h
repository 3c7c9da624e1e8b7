#pragma once

#include <atomic>
#include <map>
#include <memory>
#include <mutex>
#include <vector>

#include "cluster/chunk_id.h"
#include "cluster/nats/work_queue.h"

namespace lyap::server::cluster {

/// The chunks that a worker holds, with their leases. Safe from any thread.
class Hands {
 public:
  /// What the thread that computes a chunk shares with the one that speaks for the worker.
  struct Hand {
    std::atomic<double> fraction = 0;
    std::atomic<bool> is_unwanted = false;
  };

  /// Returns null if the chunk is in hand already, as it may be when a broker returns. The lease then shares
  /// the fate of the first.
  std::shared_ptr<Hand> take(const ChunkId& chunk, const Lease& lease, Seconds duration);
  /// Lets go of a chunk, and returns its leases.
  std::vector<Lease> release(const ChunkId& chunk);

  /// Extends the leases that are due, and returns how long the next call may wait.
  Seconds extend_leases();
  void describe(wire::Status& status);
  void mark_unwanted(const ChunkId& chunk);
  /// 0 while a chunk is in hand.
  Seconds idle_time();

 private:
  struct Entry {
    std::shared_ptr<Hand> hand = std::make_shared<Hand>();
    std::vector<Lease> leases;
    Seconds interval{};
    Instant extended_at = now();
  };

  std::mutex mutex_;
  std::map<ChunkId, Entry> entries_;
  Instant last_release_ = now();
};

}  // namespace lyap::server::cluster
