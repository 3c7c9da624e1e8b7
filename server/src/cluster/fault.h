#pragma once

#include <exception>
#include <mutex>

#include "support/process.h"

namespace lyap::server::cluster {

/// Takes an exception from a background thread to the main one, by way of an orderly stop.
class Fault {
 public:
  /// Runs a thread's body.
  template <typename Body>
  void guard(const Body& body) {
    try {
      body();
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (!first_) first_ = std::current_exception();
      StopSignal::raise();
    }
  }

  void rethrow() const {
    const std::lock_guard lock(mutex_);
    if (first_) std::rethrow_exception(first_);
  }

 private:
  mutable std::mutex mutex_;
  std::exception_ptr first_;
};

}  // namespace lyap::server::cluster
