#include "cluster/nats/broker.h"

#include <algorithm>
#include <cstdint>
#include <sstream>
#include <utility>
#include <vector>

#include "support/error.h"
#include "support/log.h"
#include "support/text.h"

namespace lyap::server::cluster {
namespace {

constexpr Seconds kPatience{2};
constexpr Seconds kPatienceWithWrites{20};
constexpr Seconds kReconnectWait{0.25};
/// Three unanswered pings end a connection to a host that has vanished.
constexpr Seconds kPingInterval{3};
/// libnats 3.4 leaves out a signature whose first byte is 0, so one good login in 256 is refused. Each
/// attempt signs another nonce.
constexpr int kSignedLogins = 4;

std::int64_t milliseconds(Seconds time) {
  return std::max<std::int64_t>(1, static_cast<std::int64_t>(1e3 * time.count()));
}

/// The client's account, less the place in its source.
std::string cause_of(natsStatus status) {
  natsStatus last = NATS_OK;
  const char* account = nats_GetLastError(&last);
  std::string text = account != nullptr && last == status ? account : "";
  if (const auto end = text.find("): "); text.starts_with('(') && end != std::string::npos)
    text.erase(0, end + 3);
  return trim(text).empty() ? natsStatus_GetText(status) : text;
}

void check_flag(natsStatus status, const char* flag) {
  if (status != NATS_OK) throw UsageError(fmt::format("{}: {}", flag, cause_of(status)));
}

std::vector<std::string> split_urls(const std::string& list) {
  std::vector<std::string> urls;
  std::istringstream stream(list);
  for (std::string part; std::getline(stream, part, ',');) {
    const std::string url(trim(part));
    if (url.empty()) continue;
    const bool has_scheme = url.find("://") != std::string::npos;
    if (has_scheme && !url.starts_with("nats://") && !url.starts_with("tls://"))
      throw UsageError("--nats: a URL is nats://HOST:PORT or tls://HOST:PORT");
    urls.push_back(has_scheme ? url : "nats://" + url);
  }
  if (urls.empty()) throw UsageError("--nats: there is no URL in the list");
  return urls;
}

std::string without_credentials(std::string url) {
  const std::size_t start = url.find("://") + 3;
  if (const auto at = url.rfind('@'); at != std::string::npos) url.erase(start, at + 1 - start);
  return url;
}

std::string read_secret(const std::string& path, const char* flag) {
  std::string secret(trim(read_file(path, flag)));
  if (secret.empty()) throw UsageError(fmt::format("{}: {} is empty", flag, path));
  return secret;
}

void set_credentials(natsOptions* settings, const ClusterOptions& options) {
  if (!options.credentials_file.empty()) {
    // The client reads it only when it connects.
    read_secret(options.credentials_file, "--nats-creds");
    check_flag(natsOptions_SetUserCredentialsFromFiles(settings, options.credentials_file.c_str(), nullptr),
               "--nats-creds");
  }
  if (!options.token_file.empty()) {
    const std::string token = read_secret(options.token_file, "--nats-token-file");
    check_flag(natsOptions_SetToken(settings, token.c_str()), "--nats-token-file");
  }
  if (!options.user.empty()) {
    const std::string password = read_secret(options.password_file, "--nats-password-file");
    check_flag(natsOptions_SetUserInfo(settings, options.user.c_str(), password.c_str()), "--nats-user");
  }
}

void set_tls(natsOptions* settings, const ClusterOptions& options) {
  // The client itself ignores the scheme, and would send credentials in the clear to a broker without TLS.
  if (options.urls.find("tls://") == std::string::npos && options.ca_file.empty() &&
      options.certificate_file.empty()) {
    return;
  }
  check_flag(natsOptions_SetSecure(settings, true), "--nats");
  if (!options.ca_file.empty()) {
    read_secret(options.ca_file, "--nats-ca");
    check_flag(natsOptions_LoadCATrustedCertificates(settings, options.ca_file.c_str()), "--nats-ca");
  }
  if (!options.certificate_file.empty()) {
    read_secret(options.certificate_file, "--nats-cert");
    read_secret(options.key_file, "--nats-key");
    check_flag(natsOptions_LoadCertificatesChain(settings, options.certificate_file.c_str(),
                                                 options.key_file.c_str()),
               "--nats-cert");
  }
}

void set_behaviour(natsOptions* settings) {
  const auto log_error = [](natsConnection* connection, natsSubscription*, natsStatus status, void*) {
    const char* text = nullptr;
    natsConnection_GetLastError(connection, &text);
    log::warn("", "the broker says: {}",
              text != nullptr && *text != '\0' ? text : natsStatus_GetText(status));
  };
  for (const natsStatus status : {
           natsOptions_SetErrorHandler(settings, log_error, nullptr),
           natsOptions_SetTimeout(settings, milliseconds(kPatience)),
           natsOptions_SetWriteDeadline(settings, milliseconds(kPatienceWithWrites)),
           natsOptions_SetPingInterval(settings, milliseconds(kPingInterval)),
           natsOptions_SetMaxReconnect(settings, -1),
           natsOptions_SetReconnectWait(settings, milliseconds(kReconnectWait)),
           natsOptions_SetFailRequestsOnDisconnect(settings, true),
           natsOptions_SetNoEcho(settings, true),
           natsOptions_SetSendAsap(settings, true),
       }) {
    check_flag(status, "--nats");
  }
}

}  // namespace

void check(natsStatus status, std::string_view doing) {
  if (status == NATS_OK) return;
  const bool is_unanswered = status == NATS_NO_RESPONDERS;
  throw BrokerError(fmt::format("cannot {}: {}", doing,
                                is_unanswered
                                    ? "JetStream has no leader yet, or nats-server was not started with -js"
                                    : cause_of(status)));
}

std::string_view Message::body() const {
  return {natsMsg_GetData(get()), static_cast<std::size_t>(natsMsg_GetDataLength(get()))};
}

std::string Message::reply_subject() const {
  const char* subject = natsMsg_GetReply(get());
  return subject == nullptr ? "" : subject;
}

Broker::Broker(const ClusterOptions& options)
    : logins_(options.credentials_file.empty() ? 1 : kSignedLogins) {
  const std::vector<std::string> urls = split_urls(options.urls);
  std::vector<const char*> servers;
  for (const std::string& url : urls) {
    servers.push_back(url.c_str());
    urls_ += (urls_.empty() ? "" : ",") + without_credentials(url);
  }
  check_flag(settings_.fill(natsOptions_Create), "--nats");
  check_flag(natsOptions_SetServers(settings_.get(), servers.data(), static_cast<int>(servers.size())),
             "--nats");
  check_flag(natsOptions_SetName(settings_.get(), options.worker ? "lyap worker" : "lyap coordinator"),
             "--nats");
  set_behaviour(settings_.get());
  set_tls(settings_.get(), options);
  set_credentials(settings_.get(), options);
}

void Broker::connect() {
  if (jetstream_.get() != nullptr) return;
  natsStatus status = NATS_CONNECTION_AUTH_FAILED;
  for (int login = 0; login < logins_ && status == NATS_CONNECTION_AUTH_FAILED; ++login)
    status = connection_.fill(
        [&](natsConnection** made) { return natsConnection_Connect(made, settings_.get()); });
  switch (status) {
    case NATS_OK: break;
    case NATS_CONNECTION_AUTH_FAILED:
      throw UsageError(fmt::format("--nats: {} refuses the credentials: {}", urls_, cause_of(status)));
    case NATS_SECURE_CONNECTION_WANTED: throw UsageError(fmt::format("--nats: {} does not offer TLS", urls_));
    case NATS_SSL_ERROR:
      throw UsageError(fmt::format("--nats: TLS with {} failed: {}", urls_, cause_of(status)));
    case NATS_INVALID_ARG: throw UsageError(fmt::format("--nats: {}: {}", urls_, cause_of(status)));
    default: check(status, "reach " + urls_);
  }
  jsOptions options;
  jsOptions_Init(&options);
  options.Wait = milliseconds(kPatience);
  check(jetstream_.fill([&](jsCtx** made) { return natsConnection_JetStream(made, connection(), &options); }),
        "use JetStream");
}

std::optional<std::string> Broker::why_closed() const {
  if (connection_.get() == nullptr || !natsConnection_IsClosed(connection_.get())) return std::nullopt;
  const char* text = nullptr;
  natsConnection_GetLastError(connection_.get(), &text);
  return fmt::format("{} has closed the connection for good: {}", urls_, text == nullptr ? "" : text);
}

void Broker::publish(const std::string& subject, std::string_view body,
                     const std::string& reply_subject) const {
  const auto size = static_cast<int>(body.size());
  check(reply_subject.empty() ? natsConnection_Publish(connection(), subject.c_str(), body.data(), size)
                              : natsConnection_PublishRequest(connection(), subject.c_str(),
                                                              reply_subject.c_str(), body.data(), size),
        "publish");
}

std::optional<Message> Broker::ask(const std::string& subject, std::string_view body,
                                   Seconds patience) const {
  Subscription replies(*this, new_inbox());
  publish(subject, body, replies.subject());
  return replies.next(patience);
}

void Broker::flush() const {
  check(natsConnection_FlushTimeout(connection(), milliseconds(kPatience)), "flush");
}

std::size_t Broker::largest_payload() const {
  return natsConnection_GetMaxPayload(connection());
}

natsConnection* Broker::connection() const {
  if (natsConnection_Status(connection_.get()) != NATS_CONN_STATUS_CONNECTED)
    throw BrokerError("cannot reach " + urls_);
  return connection_.get();
}

jsCtx* Broker::jetstream() const {
  static_cast<void>(connection());
  return jetstream_.get();
}

std::string new_inbox() {
  return "_INBOX." + random_id() + random_id();
}

Subscription::Subscription(const Broker& broker, std::string subject) : subject_(std::move(subject)) {
  natsConnection* connection = broker.connection();
  check(subscription_.fill([&](natsSubscription** made) {
    return natsConnection_SubscribeSync(made, connection, subject_.c_str());
  }),
        "subscribe");
}

std::optional<Message> Subscription::next(Seconds patience) {
  Message message;
  const natsStatus status = message.fill([&](natsMsg** made) {
    return natsSubscription_NextMsg(made, subscription_.get(), milliseconds(patience));
  });
  if (status == NATS_TIMEOUT || status == NATS_NO_RESPONDERS) return std::nullopt;
  check(status, "receive");
  return message;
}

}  // namespace lyap::server::cluster
