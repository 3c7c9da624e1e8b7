#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <set>

#include "jobs/job.h"

namespace lyap::server {

/// Bounds the number of streams, and ends them when the server stops.
class OpenStreams {
 public:
  explicit OpenStreams(std::size_t limit) : limit_(limit) {}

  /// Throws ApiError when there is no room.
  void add(const std::shared_ptr<Observer>& stream);
  void remove(const std::shared_ptr<Observer>& stream);
  [[nodiscard]] std::size_t size() const;

  /// Wakes every stream, to find `closing` true.
  void close();
  [[nodiscard]] bool closing() const { return closing_; }

 private:
  const std::size_t limit_;
  mutable std::mutex mutex_;
  std::set<std::shared_ptr<Observer>> streams_;
  std::atomic<bool> closing_ = false;
};

}  // namespace lyap::server
