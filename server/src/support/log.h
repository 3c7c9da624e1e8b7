#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

namespace lyap::server::log {

enum class Level : std::uint8_t { debug, info, warn, error };

/// Lines go to standard error. `level` is one of spdlog's names.
void configure(const std::string& level, bool json);

/// `job` is the id of the job that the line is about, or empty.
void write(Level level, std::string_view job, std::string_view message);

template <Level level>
struct Writer {
  template <typename... Args>
  void operator()(std::string_view job, fmt::format_string<Args...> format, Args&&... args) const {
    write(level, job, fmt::format(format, std::forward<Args>(args)...));
  }
};

inline constexpr Writer<Level::debug> debug;
inline constexpr Writer<Level::info> info;
inline constexpr Writer<Level::warn> warn;
inline constexpr Writer<Level::error> error;

}  // namespace lyap::server::log
