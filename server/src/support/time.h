#pragma once

#include <chrono>

namespace lyap::server {

using Seconds = std::chrono::duration<double>;
using Instant = std::chrono::time_point<std::chrono::steady_clock, Seconds>;

inline Instant now() {
  return std::chrono::steady_clock::now();
}

/// Seconds since 1970.
inline double calendar_time() {
  return Seconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

}  // namespace lyap::server
