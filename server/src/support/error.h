#pragma once

#include <grpcpp/support/status_code_enum.h>

#include <stdexcept>
#include <string>

namespace lyap::server {

/// A failure that reaches the caller with its own status code.
class ApiError : public std::runtime_error {
 public:
  ApiError(grpc::StatusCode code, const std::string& message) : std::runtime_error(message), code_(code) {}

  [[nodiscard]] grpc::StatusCode code() const { return code_; }

 private:
  grpc::StatusCode code_;
};

/// The store could not do what was asked, and is as it was before.
class StoreError : public ApiError {
 public:
  using ApiError::ApiError;
};

/// The operator's settings are wrong. lyapd exits with status 2.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace lyap::server
