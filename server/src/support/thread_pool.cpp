#include "support/thread_pool.h"

#include <system_error>
#include <utility>

namespace lyap::server {

ThreadPool::ThreadPool(std::string name, std::size_t most_threads)
    : name_(std::move(name)), most_threads_(most_threads) {}

ThreadPool::~ThreadPool() {
  stop();
}

void ThreadPool::post(Chore chore) {
  const std::lock_guard lock(mutex_);
  if (stopping_) return;
  due_.push_back(std::move(chore));
  wake_thread();
}

void ThreadPool::post_after(Seconds delay, Chore chore) {
  const std::lock_guard lock(mutex_);
  if (stopping_) return;
  delayed_.emplace(now() + delay, std::move(chore));
  wake_thread();
}

std::size_t ThreadPool::backlog() const {
  const std::lock_guard lock(mutex_);
  return due_.size();
}

void ThreadPool::stop() {
  std::list<Thread> threads;
  std::multimap<Instant, Chore> dropped;
  const std::lock_guard lock(mutex_);
  stopping_ = true;
  threads.swap(threads_);
  dropped.swap(delayed_);
  posted_.notify_all();
}

void ThreadPool::wake_thread() {
  if ((idle_ == 0 || due_.size() > idle_) && threads_.size() < most_threads_) {
    try {
      threads_.emplace_back(name_, [this] { serve(); });
    } catch (const std::system_error&) {
      // The threads that there are will get to it.
      if (threads_.empty()) throw;
    }
  }
  posted_.notify_one();
}

void ThreadPool::serve() {
  std::unique_lock lock(mutex_);
  while (!stopping_ || !due_.empty()) {
    while (!delayed_.empty() && delayed_.begin()->first <= now()) {
      due_.push_back(std::move(delayed_.extract(delayed_.begin()).mapped()));
    }
    if (due_.empty()) {
      ++idle_;
      if (delayed_.empty()) {
        posted_.wait(lock);
      } else {
        posted_.wait_for(lock, delayed_.begin()->first - now());
      }
      --idle_;
      continue;
    }
    Chore chore = std::move(due_.front());
    due_.pop_front();
    lock.unlock();
    chore();
    chore = nullptr;
    lock.lock();
  }
}

}  // namespace lyap::server
