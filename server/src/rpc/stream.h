#pragma once

#include <grpcpp/support/server_callback.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <utility>

#include "rpc/call.h"
#include "rpc/feeds.h"
#include "rpc/open_streams.h"
#include "support/error.h"
#include "support/thread_pool.h"

namespace lyap::server {

/// Sends a feed to one caller, and holds no thread while it waits. One write is in flight at a time, and the
/// feed is read only when that is done, so a slow reader costs one message and then gets the newest state.
template <typename Message>
class Stream : public grpc::ServerWriteReactor<Message>,
               public Observer,
               public std::enable_shared_from_this<Stream<Message>> {
 public:
  /// It lives until gRPC is done with it. Either `open` or `finish` must follow.
  static std::shared_ptr<Stream> make(const Call& call, OpenStreams& streams, ThreadPool& senders) {
    auto stream = std::make_shared<Stream>(call, streams, senders);
    stream->self_ = stream;
    return stream;
  }

  Stream(const Call& call, OpenStreams& streams, ThreadPool& senders)
      : call_(call), streams_(streams), senders_(senders) {}

  void open(std::unique_ptr<Feed<Message>> feed) {
    feed_ = std::move(feed);
    feed_->job().observe(this->weak_from_this());
    send();
  }

  void finish(const grpc::Status& status) {
    // The place is free before the caller hears, so that their next stream finds room.
    streams_.remove(this->shared_from_this());
    call_.record_end(status);
    this->Finish(status);
  }

  void wake() override {
    const std::lock_guard lock(mutex_);
    was_woken_ = true;
    if (std::exchange(is_waiting_, false)) send_soon();
  }

 private:
  using Next = typename Feed<Message>::Next;

  void OnWriteDone(bool ok) override {
    streams_.release(message_bytes_);
    if (!ok) is_cancelled_ = true;
    send_soon();
  }

  void OnCancel() override {
    is_cancelled_ = true;
    wake();
  }

  void OnDone() override { const auto last = std::move(self_); }

  void send_soon() {
    senders_.post([self = this->shared_from_this()] { self->send(); });
  }

  void send() {
    message_ = {};
    Next next = Next::end;
    do {
      const grpc::Status status = call_.attempt([&] {
        if (is_cancelled_) throw ApiError(grpc::CANCELLED, "the caller has gone");
        next = feed_->read(message_);
        if (next == Next::message) {
          message_bytes_ = message_.ByteSizeLong();
          streams_.hold(message_bytes_);
        }
        if (next == Next::nothing_until_the_job_changes && streams_.closing()) {
          throw ApiError(grpc::UNAVAILABLE, "the server is stopping");
        }
      });
      if (!status.ok() || next == Next::end) return finish(status);
      if (next == Next::message) return this->StartWrite(&message_);
    } while (!start_waiting());
  }

  /// Returns false instead if there may be news already.
  bool start_waiting() {
    const std::lock_guard lock(mutex_);
    is_waiting_ = !std::exchange(was_woken_, false);
    return is_waiting_;
  }

  const Call call_;
  OpenStreams& streams_;
  ThreadPool& senders_;
  std::shared_ptr<Stream> self_;
  std::unique_ptr<Feed<Message>> feed_;
  Message message_;
  std::size_t message_bytes_ = 0;
  std::atomic<bool> is_cancelled_ = false;

  std::mutex mutex_;
  bool is_waiting_ = false;
  bool was_woken_ = false;
};

}  // namespace lyap::server
