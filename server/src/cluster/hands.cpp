#include "cluster/hands.h"

#include <algorithm>
#include <utility>

#include "cluster/link.h"

namespace lyap::server::cluster {
namespace {

constexpr double kExtensionsPerLease = 5;

}  // namespace

std::shared_ptr<Hands::Hand> Hands::take(const ChunkId& chunk, const Lease& lease, Seconds duration) {
  const std::lock_guard lock(mutex_);
  const auto [entry, is_new] = entries_.try_emplace(chunk);
  entry->second.leases.push_back(lease);
  entry->second.interval = duration / kExtensionsPerLease;
  return is_new ? entry->second.hand : nullptr;
}

std::vector<Lease> Hands::release(const ChunkId& chunk) {
  const std::lock_guard lock(mutex_);
  last_release_ = now();
  return std::move(entries_.extract(chunk).mapped().leases);
}

Seconds Hands::extend_leases() {
  Seconds wait = kStatusInterval;
  const std::lock_guard lock(mutex_);
  for (auto& [chunk, entry] : entries_) {
    if (now() - entry.extended_at >= entry.interval) {
      for (const Lease& lease : entry.leases) lease.extend();
      entry.extended_at = now();
    }
    wait = std::min(wait, entry.extended_at + entry.interval - now());
  }
  return wait;
}

void Hands::describe(wire::Status& status) {
  const std::lock_guard lock(mutex_);
  for (const auto& [chunk, entry] : entries_) {
    wire::Status::Hand& hand = *status.add_hands();
    *hand.mutable_chunk() = chunk.name();
    hand.set_fraction(entry.hand->fraction);
  }
}

void Hands::mark_unwanted(const ChunkId& chunk) {
  const std::lock_guard lock(mutex_);
  if (const auto found = entries_.find(chunk); found != entries_.end())
    found->second.hand->is_unwanted = true;
}

Seconds Hands::idle_time() {
  const std::lock_guard lock(mutex_);
  return entries_.empty() ? now() - last_release_ : Seconds(0);
}

}  // namespace lyap::server::cluster
