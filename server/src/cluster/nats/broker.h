#pragma once

#include <nats/nats.h>

#include <cstddef>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>

#include "options.h"
#include "support/time.h"

namespace lyap::server::cluster {

/// The broker did not do what was asked, or did not say so. It may later.
class BrokerError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Throws BrokerError, with the client's own account of a failure.
void check(natsStatus status, std::string_view doing);

/// Owns one of the C client's objects.
template <typename Object, void (*destroy)(Object*)>
class Owned {
 public:
  [[nodiscard]] Object* get() const { return object_.get(); }
  Object* operator->() const { return get(); }
  /// Calls `make` with the place for a new object, and returns its status.
  template <typename Make>
  natsStatus fill(Make make) {
    Object* made = nullptr;
    const natsStatus status = make(&made);
    object_.reset(made);
    return status;
  }

 private:
  struct Destroy {
    void operator()(Object* object) const { destroy(object); }
  };
  std::unique_ptr<Object, Destroy> object_;
};

struct Message : Owned<natsMsg, natsMsg_Destroy> {
  [[nodiscard]] std::string_view body() const;
  /// Where to answer, or empty.
  [[nodiscard]] std::string reply_subject() const;
};

/// The connection to NATS. Once made, the client keeps it up by itself. Calls throw BrokerError, and all
/// but `connect` are safe from any thread.
class Broker {
 public:
  /// Reads the credentials, and does not connect yet. Throws UsageError.
  explicit Broker(const ClusterOptions& options);

  /// Does nothing once it has succeeded. Throws UsageError if either end does not trust the other.
  void connect();
  /// Why the client has given up for good, if it has.
  [[nodiscard]] std::optional<std::string> why_closed() const;

  void publish(const std::string& subject, std::string_view body,
               const std::string& reply_subject = "") const;
  /// Returns nothing if no one listens, or no one answers in time.
  [[nodiscard]] std::optional<Message> ask(const std::string& subject, std::string_view body,
                                           Seconds patience) const;
  /// Waits until the broker has all that was published.
  void flush() const;

  /// Without the credentials that they may hold.
  [[nodiscard]] const std::string& urls() const { return urls_; }
  [[nodiscard]] std::size_t largest_payload() const;
  /// These throw while the broker is away, since the client would save up what is stale by its return.
  [[nodiscard]] natsConnection* connection() const;
  [[nodiscard]] jsCtx* jetstream() const;

 private:
  /// The attempts before a refusal is believed.
  int logins_;
  std::string urls_;
  Owned<natsOptions, natsOptions_Destroy> settings_;
  Owned<natsConnection, natsConnection_Destroy> connection_;
  Owned<jsCtx, jsCtx_Destroy> jetstream_;
};

/// A subject for replies, which no one else uses.
std::string new_inbox();

/// Receives what is published to a subject from now on.
class Subscription {
 public:
  Subscription(const Broker& broker, std::string subject);

  [[nodiscard]] const std::string& subject() const { return subject_; }
  /// Returns nothing after `patience`, and at once for a request that no one listened to.
  std::optional<Message> next(Seconds patience);

 private:
  std::string subject_;
  Owned<natsSubscription, natsSubscription_Destroy> subscription_;
};

}  // namespace lyap::server::cluster
