#pragma once

#include <functional>
#include <string>

#include "options.h"
#include "support/time.h"

namespace lyap::server {

/// The signals and the parent's pipe that end this process. Make it before any other thread starts, so that
/// all of them leave the signals to it.
class StopSignal {
 public:
  explicit StopSignal(const Options& options);
  StopSignal(const StopSignal&) = delete;
  StopSignal& operator=(const StopSignal&) = delete;
  ~StopSignal();

  /// Returns why the process is to end. SIGHUP calls `reload` instead.
  std::string wait(const std::function<void()>& reload);
  /// Ends the wait from another thread.
  static void raise();

 private:
  int signals_ = -1;
  int parent_ = -1;
};

/// Tells whoever started us that we are serving. `addresses` has one on each line.
void announce(const Options& options, const std::string& addresses);

/// Ends the process with `status` unless it has ended by then. A compilation cannot be interrupted.
void exit_within(Seconds patience, int status);

}  // namespace lyap::server
