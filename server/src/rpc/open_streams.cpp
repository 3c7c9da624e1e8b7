#include "rpc/open_streams.h"

#include <fmt/core.h>

#include "support/error.h"

namespace lyap::server {

void OpenStreams::add(const std::shared_ptr<Observer>& stream) {
  const std::lock_guard lock(mutex_);
  if (streams_.size() >= limit_) {
    throw ApiError(grpc::RESOURCE_EXHAUSTED,
                   fmt::format("{} streams are open, which is the limit: try again later", streams_.size()));
  }
  streams_.insert(stream);
}

void OpenStreams::remove(const std::shared_ptr<Observer>& stream) {
  const std::lock_guard lock(mutex_);
  streams_.erase(stream);
}

std::size_t OpenStreams::size() const {
  const std::lock_guard lock(mutex_);
  return streams_.size();
}

void OpenStreams::hold(std::size_t bytes) {
  constexpr std::size_t kAlwaysSent = std::size_t{64} << 10U;
  if (bytes > kAlwaysSent && unsent_bytes_ > unsent_limit_) {
    throw ApiError(grpc::RESOURCE_EXHAUSTED, "too much data is waiting for slow readers: try again later");
  }
  unsent_bytes_ += bytes;
}

void OpenStreams::close() {
  const std::lock_guard lock(mutex_);
  closing_ = true;
  for (const auto& stream : streams_) stream->wake();
}

}  // namespace lyap::server
