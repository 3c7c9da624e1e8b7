#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "support/time.h"

namespace lyap::server {

/// The process's Prometheus metrics. Safe from any thread.
class Metrics {
 public:
  enum class Kind : bool { gauge, counter };
  /// From the value of a label to the metric's value.
  using Readings = std::map<std::string, double>;

  Metrics();
  ~Metrics();

  /// Adds a metric that is read at each scrape. Call it before `serve`.
  void add(Kind kind, std::string name, std::string help, std::function<double()> read);
  void add(Kind kind, std::string name, std::string help, std::string label, std::function<Readings()> read);

  void call_ended(const std::string& method, int status_code, Seconds duration);
  void call_refused();
  void job_started(Seconds waited);
  void job_ended(const std::string& state, Seconds since_submission);
  void chunk_ended();

  /// Serves /metrics until `stop`, and returns the address with its port filled in.
  std::string serve(const std::string& address);
  void stop();

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace lyap::server
