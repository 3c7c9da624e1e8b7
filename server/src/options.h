#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "lyap/core/limits.h"

namespace lyap::server {

struct SecurityOptions {
  std::string certificate_file;
  std::string key_file;
  std::string client_ca_file;
  std::string token_file;
  bool allow_insecure = false;
  bool allow_public_metrics = false;
};

struct JobOptions {
  Limits limits;
  std::size_t max_queued = 10'000;
  /// Unset: `max_queued`.
  std::optional<std::size_t> max_queued_per_owner;
  /// No job is accepted while the process holds more than this and has others to finish.
  std::uint64_t max_memory = UINT64_MAX;
  std::optional<double> max_time_limit;
  double checkpoint_interval = 5;
  std::optional<double> retention;
  std::optional<std::uint64_t> keep_jobs;
};

struct ClusterOptions {
  /// Separated by commas. Empty: no cluster.
  std::string urls;
  std::string name = "lyap";
  bool worker = false;
  std::optional<double> exit_when_idle;
  /// Unset: as many as the brokers can hold, up to three.
  std::optional<int> replicas;
  /// A chunk whose worker is silent for this long goes to another.
  double lease = 10;
  unsigned attempts = 8;

  std::string credentials_file;
  std::string token_file;
  std::string user;
  std::string password_file;
  std::string ca_file;
  std::string certificate_file;
  std::string key_file;
};

struct Options {
  std::string listen = "127.0.0.1:50051";
  unsigned threads = 1;
  std::string data_dir;
  std::size_t max_watchers = 4096;
  std::size_t kernel_cache = 0;
  std::string metrics_listen;
  std::string log_level = "info";
  bool log_json = false;

  bool is_private = false;
  std::optional<int> ready_fd;
  std::optional<int> parent_fd;
  std::string address_file;

  JobOptions jobs;
  SecurityOptions security;
  ClusterOptions cluster;
};

/// Reads the flags, then the environment, then the configuration file: the first to give a setting wins.
/// Returns nothing after printing the help or the version. Throws UsageError.
std::optional<Options> read_options(int argc, const char* const* argv);

}  // namespace lyap::server
