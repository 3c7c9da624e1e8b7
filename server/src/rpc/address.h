#pragma once

#include <string>
#include <string_view>

#include "options.h"

namespace lyap::server {

/// Somewhere to listen: HOST:PORT or unix:PATH.
class Address {
 public:
  /// Throws UsageError, which names `flag`.
  Address(const std::string& text, std::string_view flag);

  /// True when no other machine can reach it.
  [[nodiscard]] bool is_local() const;
  /// Empty for a TCP address.
  [[nodiscard]] const std::string& socket_path() const { return socket_path_; }
  /// As a client would write it, once the port is known.
  [[nodiscard]] std::string with_port(int port) const;
  /// Throws if a server answers at the Unix socket, which gRPC would take from it.
  void check_vacant() const;

 private:
  std::string host_;
  std::string socket_path_;
};

/// Throws UsageError if the API or the metrics would be open to strangers without the flag that allows it.
void check_exposure(const Options& options);

}  // namespace lyap::server
