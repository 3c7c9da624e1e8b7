#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace lyap::server {

/// The tightest limits of this process's control group and those above it.
struct Quota {
  std::optional<double> cpus;
  std::optional<double> memory_bytes;
};

/// Reads version 1 and version 2 control groups. `root` is put before /proc and /sys.
Quota read_quota(const std::string& root = "");

/// The CPUs that this process may run on, or its quota rounded up if that is less.
unsigned usable_cpus(const Quota& quota);
std::uint64_t usable_memory(const Quota& quota);

std::uint64_t resident_bytes();
double process_cpu_seconds();
double thread_cpu_seconds();

}  // namespace lyap::server
