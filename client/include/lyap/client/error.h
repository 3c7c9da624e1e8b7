#pragma once

#include <optional>
#include <stdexcept>
#include <string>

namespace lyap::client {

/// A call that failed. An orbit that diverges is no Error: its job ends as JOB_STATE_FAILED.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// The model, a setting or one of the client's own options is wrong.
class InputError : public Error {
 public:
  /// In the model's text, counted from 1.
  struct Place {
    int line = 0;
    int column = 0;
  };

  explicit InputError(const std::string& message, std::optional<Place> place = {})
      : Error(message), place_(place) {}

  [[nodiscard]] std::optional<Place> place() const { return place_; }

 private:
  std::optional<Place> place_;
};

/// No such job or built-in system.
class NotFoundError : public Error {
 public:
  using Error::Error;
};

/// The job's state does not allow the call, or the request id belongs to a different request.
class ConflictError : public Error {
 public:
  using Error::Error;
};

/// The credentials are missing or wrong.
class AccessError : public Error {
 public:
  using Error::Error;
};

/// The server cannot be reached, or did not come back in time. A failed TLS handshake is one cause.
class UnavailableError : public Error {
 public:
  using Error::Error;
};

/// The server is at one of its limits. The same call may work later.
class BusyError : public Error {
 public:
  using Error::Error;
};

/// The call's deadline passed. Its job, if any, goes on.
class DeadlineError : public Error {
 public:
  using Error::Error;
};

/// The call's stop token was triggered. Its job, if any, goes on.
class StoppedError : public Error {
 public:
  using Error::Error;
};

/// A fault in the server or in its stored data, or a call that it does not know.
class ServerError : public Error {
 public:
  using Error::Error;
};

}  // namespace lyap::client
