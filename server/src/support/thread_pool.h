#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <functional>
#include <list>
#include <map>
#include <mutex>
#include <string>

#include "support/thread.h"
#include "support/time.h"

namespace lyap::server {

/// Runs blocking chores in order of arrival. Threads start as they are needed. A chore must not throw.
class ThreadPool {
 public:
  using Chore = std::function<void()>;

  ThreadPool(std::string name, std::size_t most_threads);
  ~ThreadPool();

  void post(Chore chore);
  void post_after(Seconds delay, Chore chore);
  /// The chores that are due and have no thread yet.
  [[nodiscard]] std::size_t backlog() const;

  /// Finishes the chores that are due, and drops the rest with any that are posted afterwards.
  void stop();

 private:
  void wake_thread();
  void serve();

  const std::string name_;
  const std::size_t most_threads_;
  mutable std::mutex mutex_;
  std::condition_variable posted_;
  std::deque<Chore> due_;
  std::multimap<Instant, Chore> delayed_;
  std::size_t idle_ = 0;
  bool stopping_ = false;
  std::list<Thread> threads_;
};

}  // namespace lyap::server
