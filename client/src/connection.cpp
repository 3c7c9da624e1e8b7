#include "connection.h"

#include <arpa/inet.h>
#include <grpc/grpc.h>
#include <grpcpp/create_channel.h>
#include <grpcpp/security/credentials.h>

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <climits>
#include <condition_variable>
#include <cstring>
#include <fstream>
#include <iterator>
#include <mutex>
#include <sstream>
#include <vector>

#include "lyap/client/error.h"

namespace lyap::client {
namespace {

using Clock = std::chrono::steady_clock;

constexpr Seconds kRetryInterval{0.1};
/// Longer times would overflow the clocks' integers.
constexpr Seconds kLongestWait{1e9};
constexpr std::streamsize kLargestCredentialFile = 4 << 20;

template <typename SomeClock>
typename SomeClock::time_point after(Seconds time) {
  return SomeClock::now() +
         std::chrono::duration_cast<typename SomeClock::duration>(std::min(time, kLongestWait));
}

void throw_if_over(const CallOptions& call) {
  if (call.stop.stop_requested()) throw StoppedError("the call was stopped");
  if (call.deadline && Clock::now() >= *call.deadline) throw DeadlineError("the call's deadline passed");
}

std::string read_credential(const std::string& path, const std::string& what) {
  std::ifstream file(path, std::ios::binary);
  std::string text(kLargestCredentialFile, '\0');
  file.read(text.data(), kLargestCredentialFile);
  if (!file.eof()) {
    throw InputError("cannot read the " + what + " " + path + ": " +
                     (file ? "it is too large" : std::strerror(errno)));
  }
  return text.substr(0, static_cast<std::size_t>(file.gcount()));
}

std::string read_pem(const std::string& path, const std::string& what, const std::string& label) {
  if (path.empty()) return {};
  std::string text = read_credential(path, what);
  if (text.find(label + "-----") == std::string::npos) {
    throw InputError("the " + what + " " + path + " holds no " + label + " in PEM form");
  }
  if (label == "PRIVATE KEY" && text.find("ENCRYPTED") != std::string::npos) {
    throw InputError("the " + what + " " + path + " has a passphrase: `openssl pkey` writes it without one");
  }
  return text;
}

std::string read_token_file(const std::string& path) {
  std::string text = read_credential(path, "token file");
  if (text.starts_with("\xEF\xBB\xBF")) text.erase(0, 3);
  std::istringstream lines(text);
  std::vector<std::string> tokens;
  for (std::string line; std::getline(lines, line);) {
    std::istringstream stream(line);
    const std::vector<std::string> words(std::istream_iterator<std::string>(stream), {});
    if (words.empty() || words.front().starts_with('#')) continue;
    if (words.size() > 2) throw InputError("the token file " + path + " has a line of more than two words");
    tokens.push_back(words.back());
  }
  if (tokens.size() != 1) {
    throw InputError("the token file " + path + " must hold one token, and holds " +
                     std::to_string(tokens.size()));
  }
  return tokens.front();
}

std::string read_token(const Options& options) {
  if (!options.token.empty() && !options.token_file.empty()) {
    throw InputError("give a token or a token file, not both");
  }
  std::string token = options.token_file.empty() ? options.token : read_token_file(options.token_file);
  // gRPC aborts the process on metadata that is not printable.
  if (!std::ranges::all_of(token, [](char letter) { return letter > ' ' && letter <= '~'; })) {
    throw InputError("a token has only printable ASCII characters, and no spaces");
  }
  return token;
}

bool is_unix(const std::string& address) {
  return address.starts_with("unix:") || address.starts_with("unix-abstract:");
}

/// gRPC would take a missing port for 443, and a URL for a host's name.
void check_address(const std::string& address) {
  if (is_unix(address)) return;
  const std::size_t colon = address.rfind(':');
  std::uint16_t port = 0;
  const char* end = address.data() + address.size();
  if (colon == std::string::npos || colon == 0 || address.starts_with("http://") ||
      address.starts_with("https://") || std::from_chars(address.data() + colon + 1, end, port).ptr != end ||
      port == 0) {
    throw InputError("'" + address + "' is not a server's address: write HOST:PORT or unix:PATH");
  }
}

bool is_local(const std::string& address) {
  if (is_unix(address)) return true;
  const std::string host = address.substr(0, address.rfind(':'));
  in_addr number{};
  if (inet_pton(AF_INET, host.c_str(), &number) == 1) return ntohl(number.s_addr) >> 24U == IN_LOOPBACKNET;
  return host == "localhost" || host == "[::1]";
}

bool uses_tls(const Options& options) {
  return options.tls || !options.ca_file.empty() || !options.certificate_file.empty() ||
         !options.key_file.empty() || !options.server_name.empty();
}

std::shared_ptr<grpc::ChannelCredentials> channel_credentials(const Options& options) {
  if (!uses_tls(options)) return grpc::InsecureChannelCredentials();
  if (options.certificate_file.empty() != options.key_file.empty()) {
    throw InputError("a client certificate and its key go together: one is missing");
  }
  return grpc::SslCredentials(
      {.pem_root_certs = read_pem(options.ca_file, "CA file", "CERTIFICATE"),
       .pem_private_key = read_pem(options.key_file, "key file", "PRIVATE KEY"),
       .pem_cert_chain = read_pem(options.certificate_file, "certificate file", "CERTIFICATE")});
}

grpc::ChannelArguments channel_arguments(const Options& options) {
  grpc::ChannelArguments arguments;
  // http_proxy is set for the sake of other programs, and would divert even loopback.
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY,
                   !is_local(options.address) && std::getenv("grpc_proxy") != nullptr);
  arguments.SetInt(GRPC_ARG_INITIAL_RECONNECT_BACKOFF_MS, 100);
  arguments.SetInt(GRPC_ARG_MAX_RECONNECT_BACKOFF_MS, 1000);
  // Else a new client would inherit an older one's back-off.
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  arguments.SetInt(GRPC_ARG_CLIENT_IDLE_TIMEOUT_MS, INT_MAX);
  arguments.SetInt(GRPC_ARG_SERVICE_CONFIG_DISABLE_RESOLUTION, 1);
  // Pings find a server that vanished without closing the connection. gRPC servers admit one in five minutes.
  arguments.SetInt(GRPC_ARG_KEEPALIVE_TIME_MS, 310'000);
  arguments.SetInt(GRPC_ARG_HTTP2_MAX_PINGS_WITHOUT_DATA, 0);
  if (!options.server_name.empty()) arguments.SetSslTargetNameOverride(options.server_name);
  return arguments;
}

std::optional<InputError::Place> place_of_fault(const grpc::ClientContext& context) {
  const auto number = [&trailer = context.GetServerTrailingMetadata()](const char* key) {
    int value = 0;
    if (const auto entry = trailer.find(key); entry != trailer.end()) {
      std::from_chars(entry->second.begin(), entry->second.end(), value);
    }
    return value;
  };
  const InputError::Place place{number("lyap-line"), number("lyap-column")};
  return place.line > 0 ? std::optional(place) : std::nullopt;
}

/// A server that stops cancels its calls, and one that dies can leave any of these.
bool means_server_is_away(const grpc::Status& status) {
  return status.error_code() == grpc::UNAVAILABLE || status.error_code() == grpc::CANCELLED ||
         (status.error_code() == grpc::UNKNOWN && status.error_message() == "Stream removed") ||
         (status.error_code() == grpc::INTERNAL && status.error_message().starts_with("Received RST_STREAM"));
}

[[noreturn]] void throw_error(const grpc::Status& status, const grpc::ClientContext& context) {
  const std::string message = status.error_message();
  switch (status.error_code()) {
    case grpc::INVALID_ARGUMENT:
    case grpc::OUT_OF_RANGE: throw InputError(message, place_of_fault(context));
    case grpc::NOT_FOUND: throw NotFoundError(message);
    case grpc::ALREADY_EXISTS:
    case grpc::FAILED_PRECONDITION: throw ConflictError(message);
    case grpc::UNAUTHENTICATED:
    case grpc::PERMISSION_DENIED: throw AccessError(message);
    case grpc::RESOURCE_EXHAUSTED:
      // gRPC itself refuses an oversized request with this code, and waiting would not help.
      if (message.find("larger than max") != std::string::npos) {
        throw InputError("the request is past the server's limit on size: " + message);
      }
      throw BusyError(message);
    case grpc::UNIMPLEMENTED:
      throw ServerError("the server does not know this call: it is older, or not a lyapd");
    default: throw ServerError(message);
  }
}

}  // namespace

CallOptions CallOptions::within(Seconds time) {
  return {.deadline = after<Clock>(time)};
}

void pause(Seconds time, const CallOptions& call) {
  std::mutex mutex;
  std::unique_lock lock(mutex);
  const auto end = std::min(after<Clock>(time), call.deadline.value_or(Clock::time_point::max()));
  std::condition_variable_any().wait_until(lock, call.stop, end, [] { return false; });
  throw_if_over(call);
}

Connection::Connection(Options options)
    : options_(std::move(options)), name_("the server at " + options_.address), token_(read_token(options_)) {
  check_address(options_.address);
  if (!token_.empty() && !uses_tls(options_) && !is_local(options_.address) && !options_.allow_insecure) {
    throw InputError("the token would travel to " + options_.address +
                     " unencrypted: use TLS, or allow an insecure connection");
  }
  // Never undone: when its last channel closes gRPC shuts down, and that waits for its timer threads.
  static std::once_flag started;
  std::call_once(started, grpc_init);
  channel_ =
      grpc::CreateCustomChannel(options_.address, channel_credentials(options_), channel_arguments(options_));
  stub_ = v1::LyapService::NewStub(channel_);
}

bool Connection::connect(const CallOptions& call) {
  const auto end = after<Clock>(options_.timeout);
  while (true) {
    throw_if_over(call);
    const grpc_connectivity_state state = channel_->GetState(true);
    if (state == GRPC_CHANNEL_READY) return was_reached_ = true;
    if (state == GRPC_CHANNEL_TRANSIENT_FAILURE || state == GRPC_CHANNEL_SHUTDOWN) return false;
    if (Clock::now() >= end) throw_unreachable({grpc::UNAVAILABLE, "it does not answer"});
    // It returns at the change. The bound only lets a stop be noticed.
    channel_->WaitForStateChange(state, after<std::chrono::system_clock>(kRetryInterval));
  }
}

grpc::Status Connection::try_once(Kind kind, const CallOptions& call, const Attempt& attempt,
                                  const std::function<void()>& heard) {
  throw_if_over(call);
  Seconds allowed = kind == Kind::unary ? options_.timeout : Seconds::max();
  const Seconds left = call.deadline ? Seconds(*call.deadline - Clock::now()) : Seconds::max();
  const bool ends_at_deadline = left < allowed;
  allowed = std::min(allowed, left);

  grpc::ClientContext context;
  if (allowed < kLongestWait) context.set_deadline(after<std::chrono::system_clock>(allowed));
  if (!token_.empty()) context.AddMetadata("authorization", "Bearer " + token_);
  const std::stop_callback on_stop(call.stop, [&context] { context.TryCancel(); });

  grpc::Status status = attempt(context, heard);
  if (status.ok()) return status;
  throw_if_over(call);
  if (status.error_code() == grpc::DEADLINE_EXCEEDED) {
    throw DeadlineError(ends_at_deadline ? "the call's deadline passed" : name_ + " did not answer in time");
  }
  if (!means_server_is_away(status)) throw_error(status, context);
  return status;
}

void Connection::call(Kind kind, const CallOptions& call, const Attempt& attempt) {
  if (!was_reached_) connect(call);
  std::optional<Clock::time_point> give_up;
  const std::function<void()> heard = [&] {
    give_up.reset();
    announce(true);
  };
  while (true) {
    const grpc::Status status = try_once(kind, call, attempt, heard);
    if (status.ok()) return heard();
    if (!give_up) give_up = after<Clock>(options_.reconnect_for);
    if (!was_reached_ || Clock::now() >= *give_up) throw_unreachable(status);
    announce(false);
    await_change(call);
  }
}

void Connection::call_patiently(Seconds patience, const CallOptions& call, const Attempt& attempt) {
  const auto give_up = after<Clock>(patience);
  while (true) {
    const grpc::Status status = try_once(Kind::unary, call, attempt, [] {});
    if (status.ok()) return;
    if (Clock::now() >= give_up) throw_unreachable(status);
    await_change(call);
  }
}

void Connection::await_change(const CallOptions& call) {
  const grpc_connectivity_state state = channel_->GetState(true);
  if (state == GRPC_CHANNEL_READY) return pause(kRetryInterval, call);
  // Unlike a sleep, this lends gRPC the thread that it needs to finish connecting.
  channel_->WaitForStateChange(state, after<std::chrono::system_clock>(kRetryInterval));
}

void Connection::throw_unreachable(const grpc::Status& status) const {
  std::string cause = status.error_message();
  // gRPC wraps the cause: "failed to connect to all addresses; last error: UNKNOWN: Failed to …: Connection
  // refused".
  if (cause.starts_with("failed to connect to all addresses")) cause.erase(0, cause.rfind(": ") + 2);
  // This is all that gRPC says when OpenSSL rejects the client's own files.
  if (uses_tls(options_) && cause.starts_with("empty address list")) {
    throw InputError("cannot use the TLS files: one is damaged, or the key is not the certificate's");
  }
  if (was_reached_) throw UnavailableError("lost " + name_ + ": " + cause);
  if (cause == "Socket closed" || cause.find("reset by peer") != std::string::npos) {
    cause += uses_tls(options_) ? " (it may want a client certificate that it trusts)" : " (it may want TLS)";
  }
  throw UnavailableError("cannot reach " + name_ + ": " + cause);
}

void Connection::announce(bool connected) {
  const bool was_away = is_away_.exchange(!connected);
  if (was_away == connected && options_.on_connection_change) options_.on_connection_change(connected);
}

}  // namespace lyap::client
