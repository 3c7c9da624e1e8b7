#pragma once

#include <cstddef>
#include <cstdint>
#include <mutex>

#include "support/resources.h"

namespace lyap::server {

/// Decides whether another job may start. A job takes its memory bit by bit, so what the running ones are
/// expected to need counts as well as what the process holds. Safe from any thread.
class MemoryBudget {
 public:
  explicit MemoryBudget(std::uint64_t limit) : limit_(limit) {}

  /// A job that would run alone always gets its claim.
  bool claim(std::uint64_t bytes) {
    const std::lock_guard lock(mutex_);
    if (claims_ > 0 && (claimed_ + bytes > limit_ || resident_bytes() > limit_)) return false;
    ++claims_;
    claimed_ += bytes;
    return true;
  }

  void release(std::uint64_t bytes) {
    const std::lock_guard lock(mutex_);
    --claims_;
    claimed_ -= bytes;
  }

 private:
  const std::uint64_t limit_;
  std::mutex mutex_;
  std::size_t claims_ = 0;
  std::uint64_t claimed_ = 0;
};

}  // namespace lyap::server
