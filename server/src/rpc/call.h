#pragma once

#include <grpcpp/server_context.h>
#include <grpcpp/support/status.h>

#include <functional>

#include "support/time.h"

namespace lyap::server {

class Metrics;

/// One call, from its arrival to its status.
class Call {
 public:
  Call(const char* method, grpc::CallbackServerContext& context, Metrics& metrics)
      : method_(method), context_(&context), metrics_(&metrics) {}

  /// Turns whatever `work` throws into the status that the API gives for it.
  [[nodiscard]] grpc::Status attempt(const std::function<void()>& work) const;
  void record_end(const grpc::Status& status) const;

 private:
  const char* method_;
  grpc::CallbackServerContext* context_;
  Metrics* metrics_;
  Instant arrival_ = now();
};

}  // namespace lyap::server
