#include "support/log.h"

#include <spdlog/logger.h>
#include <spdlog/sinks/stdout_sinks.h>

#include <array>
#include <atomic>
#include <memory>

#include "support/text.h"

namespace lyap::server::log {
namespace {

constexpr std::size_t kLongestMessage = 4000;

std::atomic<bool> as_json = false;

spdlog::logger& logger() {
  // Never destroyed: the threads of gRPC and NATS may log while the process exits.
  static auto* const instance =
      new spdlog::logger("lyapd", std::make_shared<spdlog::sinks::stderr_sink_mt>());
  return *instance;
}

}  // namespace

void configure(const std::string& level, bool json) {
  as_json = json;
  logger().set_level(spdlog::level::from_str(level));
  logger().set_pattern(
      json ? R"({"time":"%Y-%m-%dT%H:%M:%S.%eZ","level":"%l",%v})" : "%Y-%m-%dT%H:%M:%S.%eZ %l %v",
      spdlog::pattern_time_type::utc);
}

void write(Level level, std::string_view job, std::string_view message) {
  constexpr std::array kLevels{spdlog::level::debug, spdlog::level::info, spdlog::level::warn,
                               spdlog::level::err};
  const auto severity = kLevels.at(static_cast<std::size_t>(level));
  if (!logger().should_log(severity)) return;

  const std::string id = escape_controls(clip(job, kLongestMessage));
  std::string line = escape_controls(clip(message, kLongestMessage));
  if (as_json) line = R"("message":")" + line + '"';
  if (!id.empty()) line = (as_json ? R"("job":")" + id + R"(",)" : "job " + id + ": ") + line;
  logger().log(severity, spdlog::string_view_t(line));
}

}  // namespace lyap::server::log
