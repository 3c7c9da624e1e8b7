#pragma once

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "options.h"

namespace lyap::server {

/// What a caller shows.
struct Credentials {
  /// The value of the `authorization` metadata.
  std::optional<std::string_view> authorization;
  /// The name in a client certificate that TLS has verified.
  std::optional<std::string> certified_name;
};

/// Decides who a caller is. Safe from any thread.
class Authenticator {
 public:
  /// Throws UsageError.
  explicit Authenticator(const SecurityOptions& options);

  [[nodiscard]] bool admits_anyone() const { return token_file_.empty() && !needs_certificate_; }
  /// Empty when anyone is admitted. Throws ApiError.
  [[nodiscard]] std::string owner_of(const Credentials& credentials) const;
  /// Reads the token file again. Throws UsageError, and then the old tokens stay.
  void reload();

 private:
  const std::string token_file_;
  const bool needs_certificate_;
  mutable std::mutex mutex_;
  /// By the token's SHA-256, so that the time of a look-up says nothing about any token.
  std::map<std::string, std::string> owners_;
};

}  // namespace lyap::server
