#pragma once

#include <stop_token>

namespace lyap::cli {

/// Takes over SIGINT. Call it before any other thread exists.
void watch_for_interrupt();

/// Ctrl-C ends the program at once, except while one of these lives: then the first triggers the token, so
/// that a job can be cancelled, and only the second ends the program.
class DeferredInterrupt {
 public:
  DeferredInterrupt();
  DeferredInterrupt(const DeferredInterrupt&) = delete;
  DeferredInterrupt& operator=(const DeferredInterrupt&) = delete;
  ~DeferredInterrupt();
};

std::stop_token interrupt_token();

/// Ends the program as Ctrl-C does.
[[noreturn]] void exit_interrupted();

}  // namespace lyap::cli
