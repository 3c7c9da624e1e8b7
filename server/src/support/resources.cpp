#include "support/resources.h"

#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <ctime>
#include <fstream>
#include <thread>

namespace lyap::server {
namespace {

/// Nothing for a missing file, and for "max" and -1, which both mean no limit.
std::optional<double> read_number(const std::string& path, int skipped = 0) {
  std::ifstream file(path);
  double value = 0;
  for (int i = 0; i <= skipped; ++i) file >> value;
  return file && value > 0 ? std::optional(value) : std::nullopt;
}

void tighten(std::optional<double>& limit, std::optional<double> amount, std::optional<double> per = 1) {
  if (amount && per) limit = std::min(limit.value_or(HUGE_VAL), *amount / *per);
}

void read_group(const std::string& folder, Quota& quota) {
  tighten(quota.cpus, read_number(folder + "/cpu.max"), read_number(folder + "/cpu.max", 1));
  tighten(quota.cpus, read_number(folder + "/cpu.cfs_quota_us"), read_number(folder + "/cpu.cfs_period_us"));
  tighten(quota.memory_bytes, read_number(folder + "/memory.max"));
  tighten(quota.memory_bytes, read_number(folder + "/memory.limit_in_bytes"));
}

}  // namespace

Quota read_quota(const std::string& root) {
  Quota quota;
  std::ifstream groups(root + "/proc/self/cgroup");
  // Each line is ID:CONTROLLERS:PATH, and version 2 names no controllers.
  for (std::string id, controllers, path; std::getline(groups, id, ':') &&
                                          std::getline(groups, controllers, ':') &&
                                          std::getline(groups, path);) {
    if (!controllers.empty() && controllers.find("cpu") == std::string::npos && controllers != "memory")
      continue;
    const std::string mount = root + "/sys/fs/cgroup/" + controllers;
    for (; path.size() > 1 && path.front() == '/'; path.erase(path.rfind('/')))
      read_group(mount + path, quota);
    read_group(mount, quota);
  }
  return quota;
}

unsigned usable_cpus(const Quota& quota) {
  cpu_set_t allowed;
  const double cpus = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                          ? static_cast<unsigned>(CPU_COUNT(&allowed))
                          : std::thread::hardware_concurrency();
  return static_cast<unsigned>(std::max(1.0, std::min(cpus, std::ceil(quota.cpus.value_or(cpus)))));
}

std::uint64_t usable_memory(const Quota& quota) {
  const double installed = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  return static_cast<std::uint64_t>(std::min(installed, quota.memory_bytes.value_or(installed)));
}

std::uint64_t resident_bytes() {
  return static_cast<std::uint64_t>(read_number("/proc/self/statm", 1).value_or(0)) * sysconf(_SC_PAGESIZE);
}

double process_cpu_seconds() {
  return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
}

double thread_cpu_seconds() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

}  // namespace lyap::server
