#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <stop_token>
#include <string>

namespace lyap::client {

using Seconds = std::chrono::duration<double>;

/// Where a server is, and how to prove who is calling.
struct Options {
  /// HOST:PORT or unix:PATH.
  std::string address = "127.0.0.1:50051";

  /// Encrypt, and trust the system's authorities. Each of the next four fields implies it.
  bool tls = false;
  /// Trust only the authorities in this PEM file.
  std::string ca_file;
  /// The client's certificate chain and key, in PEM, for mutual TLS.
  std::string certificate_file;
  std::string key_file;
  /// The name that the server's certificate must hold, if it is not the host in `address`.
  std::string server_name;

  /// A bearer token, or a file that holds one: alone, or as one `OWNER TOKEN` line.
  std::string token;
  std::string token_file;
  /// Without this, a token leaves the machine only under TLS.
  bool allow_insecure = false;

  /// The longest wait for a connection, and for the answer to a call that is not a stream.
  Seconds timeout{60};
  /// How long a call waits for a server that was reached before and has gone. One that was never reached
  /// fails the call at once.
  Seconds reconnect_for{300};
  /// Called with false when a call starts to wait for the server, and with true when it is back.
  std::function<void(bool connected)> on_connection_change;
};

/// How one call may end early.
struct CallOptions {
  /// For the whole call, reconnections included. Past it: DeadlineError.
  std::optional<std::chrono::steady_clock::time_point> deadline;
  /// Ends the call from another thread, with StoppedError.
  std::stop_token stop;

  /// A deadline that is `time` from now.
  static CallOptions within(Seconds time);
};

}  // namespace lyap::client
