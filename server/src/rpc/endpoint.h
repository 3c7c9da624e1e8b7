#pragma once

#include <memory>
#include <string>

#include "options.h"

namespace lyap::server {

class JobManager;
class Metrics;

/// The gRPC server, with the API, health and reflection.
class Endpoint {
 public:
  /// Checks the certificates and tokens, and does not listen yet. Throws UsageError.
  Endpoint(const Options& options, JobManager& jobs, Metrics& metrics);
  /// Ends the calls that are left.
  ~Endpoint();

  /// Returns the address, with its port filled in.
  std::string listen();
  /// Tells health checks and streams that the server is stopping.
  void drain();
  /// Reads the token file again, and logs how that went.
  void reload();

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace lyap::server
