#pragma once

#include <pthread.h>

#include <functional>
#include <string>

namespace lyap::server {

/// A named thread with a stack deep enough for the parser and for LLVM, whatever `ulimit -s` says.
class Thread {
 public:
  /// `name` has at most 15 letters.
  Thread(std::string name, std::function<void()> body);
  Thread(const Thread&) = delete;
  Thread& operator=(const Thread&) = delete;
  /// Waits for the body to return.
  ~Thread();

 private:
  std::string name_;
  std::function<void()> body_;
  pthread_t handle_{};
};

}  // namespace lyap::server
