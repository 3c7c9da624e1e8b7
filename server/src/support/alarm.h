#pragma once

#include <condition_variable>
#include <mutex>

#include "support/time.h"

namespace lyap::server {

/// The pause in a background loop, which other threads can cut short or end for good.
class Alarm {
 public:
  /// Returns false once stopped.
  bool sleep(Seconds longest) {
    std::unique_lock lock(mutex_);
    changed_.wait_for(lock, longest, [&] { return rung_ || stopped_; });
    rung_ = false;
    return !stopped_;
  }

  void ring() { raise(rung_); }
  void stop() { raise(stopped_); }

  [[nodiscard]] bool stopped() const {
    const std::lock_guard lock(mutex_);
    return stopped_;
  }

 private:
  void raise(bool& flag) {
    const std::lock_guard lock(mutex_);
    flag = true;
    changed_.notify_all();
  }

  mutable std::mutex mutex_;
  std::condition_variable changed_;
  bool rung_ = false;
  bool stopped_ = false;
};

}  // namespace lyap::server
