#include "rpc/address.h"

#include <arpa/inet.h>
#include <fmt/core.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include <cerrno>
#include <charconv>
#include <cstdint>

#include "support/error.h"

namespace lyap::server {
namespace {

constexpr std::string_view kUnix = "unix:";
constexpr std::size_t kLongestSocketPath = sizeof(sockaddr_un::sun_path) - 1;

bool is_port(std::string_view text) {
  std::uint16_t port = 0;
  const auto read = std::from_chars(text.data(), text.data() + text.size(), port);
  return read.ec == std::errc() && read.ptr == text.data() + text.size();
}

bool is_host(std::string_view text) {
  const bool is_bracketed = text.starts_with('[') && text.ends_with(']');
  return !text.empty() && text != "unix-abstract" &&
         text.find_first_of(is_bracketed ? "/, " : ":/, ") == std::string_view::npos;
}

}  // namespace

Address::Address(const std::string& text, std::string_view flag) {
  if (text.starts_with(kUnix)) {
    socket_path_ = text.substr(kUnix.size());
    if (socket_path_.starts_with("///")) socket_path_.erase(0, 2);
    // A client reads the address as a URI.
    if (socket_path_.empty() || socket_path_.size() > kLongestSocketPath ||
        socket_path_.find_first_of("%?#") != std::string::npos) {
      throw UsageError(
          fmt::format("{}: a socket's path has 1 to {} bytes, and none of % ? #", flag, kLongestSocketPath));
    }
    return;
  }
  const std::size_t colon = text.rfind(':');
  host_ = text.substr(0, colon);
  if (colon == std::string::npos || !is_host(host_) || !is_port(text.substr(colon + 1))) {
    throw UsageError(
        fmt::format("{}: '{}' is not an address such as 127.0.0.1:50051 or [::1]:50051", flag, text));
  }
}

bool Address::is_local() const {
  if (in_addr number{}; inet_pton(AF_INET, host_.c_str(), &number) == 1) {
    return ntohl(number.s_addr) >> 24U == IN_LOOPBACKNET;
  }
  return !socket_path_.empty() || host_ == "localhost" || host_ == "[::1]";
}

std::string Address::with_port(int port) const {
  return socket_path_.empty() ? fmt::format("{}:{}", host_, port) : std::string(kUnix) + socket_path_;
}

void Address::check_vacant() const {
  if (socket_path_.empty()) return;
  sockaddr_un name{.sun_family = AF_UNIX};
  socket_path_.copy(name.sun_path, kLongestSocketPath);
  const int probe = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
  const bool is_taken =
      connect(probe, reinterpret_cast<const sockaddr*>(&name), sizeof name) == 0 || errno == EAGAIN;
  close(probe);
  if (is_taken) throw std::runtime_error("cannot listen on " + with_port(0) + ": the address is in use");
}

void check_exposure(const Options& options) {
  const SecurityOptions& security = options.security;
  const bool encrypts = !security.certificate_file.empty();
  const bool authenticates = !security.token_file.empty() || !security.client_ca_file.empty();
  if (!options.cluster.worker && !Address(options.listen, "--listen").is_local() &&
      !(encrypts && authenticates) && !security.allow_insecure) {
    throw UsageError(
        fmt::format("--listen: other machines can reach {}, so it needs {}{}{}. On a network that you trust, "
                    "pass --allow-insecure",
                    options.listen, encrypts ? "" : "TLS (--tls-cert and --tls-key)",
                    encrypts || authenticates ? "" : " and ",
                    authenticates ? "" : "authentication (--token-file or --tls-client-ca)"));
  }
  if (options.metrics_listen.empty()) return;
  const Address metrics(options.metrics_listen, "--metrics-listen");
  if (!metrics.socket_path().empty())
    throw UsageError("--metrics-listen: metrics need HOST:PORT, not a Unix socket");
  if (!metrics.is_local() && !security.allow_public_metrics) {
    throw UsageError(
        fmt::format("--metrics-listen: other machines can reach {}, and metrics have neither TLS nor "
                    "authentication. To allow that, pass --allow-public-metrics",
                    options.metrics_listen));
  }
}

}  // namespace lyap::server
