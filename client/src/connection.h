#pragma once

#include <grpcpp/channel.h>
#include <grpcpp/client_context.h>

#include <atomic>
#include <functional>
#include <memory>
#include <string>

#include "lyap/client/options.h"
#include "lyap/v1/service.grpc.pb.h"

namespace lyap::client {

/// A channel with its credentials, and the rules for deadlines and retries that every call follows.
class Connection {
 public:
  enum class Kind { unary, stream };
  /// One try at a call. A stream calls `heard` on each message, which ends an outage.
  using Attempt = std::function<grpc::Status(grpc::ClientContext&, const std::function<void()>& heard)>;

  explicit Connection(Options options);

  /// Tries until the call succeeds, or throws the Error that fits.
  void call(Kind kind, const CallOptions& call, const Attempt& attempt);
  /// The same, but it waits for `patience`, whether or not the server was ever reached.
  void call_patiently(Seconds patience, const CallOptions& call, const Attempt& attempt);
  /// Returns true once connected, and false as soon as connecting has failed.
  bool connect(const CallOptions& call);

  [[nodiscard]] v1::LyapService::Stub& stub() const { return *stub_; }
  [[nodiscard]] const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }
  /// How messages speak of the server.
  void set_name(std::string name) { name_ = std::move(name); }

 private:
  /// Returns a status only if the server is away. Throws on any other failure.
  grpc::Status try_once(Kind kind, const CallOptions& call, const Attempt& attempt,
                        const std::function<void()>& heard);
  [[noreturn]] void throw_unreachable(const grpc::Status& status) const;
  /// Waits a little before the next try, and less if the channel connects.
  void await_change(const CallOptions& call);
  void announce(bool connected);

  Options options_;
  std::string name_;
  std::string token_;
  std::shared_ptr<grpc::Channel> channel_;
  std::unique_ptr<v1::LyapService::Stub> stub_;
  std::atomic<bool> was_reached_ = false;
  std::atomic<bool> is_away_ = false;
};

/// Sleeps, unless the call is stopped or its deadline passes first, which throws.
void pause(Seconds time, const CallOptions& call);

}  // namespace lyap::client
