#pragma once

#include <atomic>
#include <memory>
#include <mutex>
#include <set>

#include "jobs/job.h"

namespace lyap::server {

/// Bounds the number of streams and the bytes that wait in them, and ends them when the server stops.
class OpenStreams {
 public:
  OpenStreams(std::size_t limit, std::size_t unsent_limit) : limit_(limit), unsent_limit_(unsent_limit) {}

  /// Throws ApiError when there is no room.
  void add(const std::shared_ptr<Observer>& stream);
  void remove(const std::shared_ptr<Observer>& stream);
  [[nodiscard]] std::size_t size() const;

  /// Counts a message until `release`. Throws ApiError if it is large and too much is waiting already.
  void hold(std::size_t bytes);
  void release(std::size_t bytes) { unsent_bytes_ -= bytes; }

  /// Wakes every stream, to find `closing` true.
  void close();
  [[nodiscard]] bool closing() const { return closing_; }

 private:
  const std::size_t limit_;
  const std::size_t unsent_limit_;
  std::atomic<std::size_t> unsent_bytes_ = 0;
  mutable std::mutex mutex_;
  std::set<std::shared_ptr<Observer>> streams_;
  std::atomic<bool> closing_ = false;
};

}  // namespace lyap::server
