#pragma once

#include <memory>
#include <optional>
#include <string>

#include "lyap/client/client.h"

namespace lyap::client {

struct PrivateServerOptions {
  /// The path of lyapd. Empty: the one beside this program, else the one on PATH.
  std::string program;
  /// Unset: one for each CPU.
  std::optional<unsigned> threads;
};

/// A lyapd for this process alone. It ends with this object, or with this process, however that ends. Its
/// jobs end with it.
class PrivateServer {
 public:
  /// Returns once the server is serving. Throws UnavailableError.
  explicit PrivateServer(const PrivateServerOptions& options = {});
  PrivateServer(const PrivateServer&) = delete;
  PrivateServer& operator=(const PrivateServer&) = delete;
  ~PrivateServer();

  [[nodiscard]] const Client& client() const { return *client_; }

 private:
  class Process;

  std::unique_ptr<Process> process_;
  std::optional<Client> client_;
};

}  // namespace lyap::client
