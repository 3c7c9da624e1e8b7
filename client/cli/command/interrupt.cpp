#include "command/interrupt.h"

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <thread>

#include "command/commands.h"
#include "output/console.h"

namespace lyap::cli {
namespace {

std::atomic<int> deferrals = 0;
std::atomic<bool> came_from_keyboard = false;

std::stop_source& interrupt_source() {
  // Never destroyed, since the thread that waits for signals outlives main.
  static auto* const source = new std::stop_source;
  return *source;
}

sigset_t only_sigint() {
  sigset_t signals;
  sigemptyset(&signals);
  sigaddset(&signals, SIGINT);
  return signals;
}

}  // namespace

void watch_for_interrupt() {
  const sigset_t signals = only_sigint();
  pthread_sigmask(SIG_BLOCK, &signals, nullptr);
  // A shell has its background commands ignore Ctrl-C. `kill -INT` is still meant for them.
  const bool ignores_keyboard = std::signal(SIGINT, SIG_DFL) == SIG_IGN;
  std::thread([signals, ignores_keyboard] {
    while (true) {
      siginfo_t signal{};
      if (sigwaitinfo(&signals, &signal) < 0) continue;
      came_from_keyboard = signal.si_code == SI_KERNEL;
      if (came_from_keyboard && ignores_keyboard) continue;
      if (deferrals == 0 || !interrupt_source().request_stop()) exit_interrupted();
    }
  }).detach();
}

DeferredInterrupt::DeferredInterrupt() {
  ++deferrals;
}

DeferredInterrupt::~DeferredInterrupt() {
  --deferrals;
}

std::stop_token interrupt_token() {
  return interrupt_source().get_token();
}

void exit_interrupted() {
  clear_progress();
  if (came_from_keyboard) {
    // A shell leaves its loop only if the command died of the signal.
    const sigset_t signals = only_sigint();
    pthread_sigmask(SIG_UNBLOCK, &signals, nullptr);
    std::raise(SIGINT);
  }
  std::_Exit(kInterrupted);
}

}  // namespace lyap::cli
