#include "support/process.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstring>
#include <fstream>
#include <system_error>

#include "support/error.h"

namespace lyap::server {
namespace {

volatile std::sig_atomic_t exit_status = 0;

void check_open(std::optional<int> descriptor, const char* flag) {
  if (descriptor && fcntl(*descriptor, F_GETFD) < 0) {
    throw UsageError(fmt::format("{}: descriptor {} is not open", flag, *descriptor));
  }
}

/// Each client takes a descriptor, and the usual soft limit of 1024 is below --max-watchers.
void allow_all_descriptors() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

}  // namespace

StopSignal::StopSignal(const Options& options) : parent_(options.parent_fd.value_or(-1)) {
  check_open(options.parent_fd, "--parent-fd");
  check_open(options.ready_fd, "--ready-fd");
  allow_all_descriptors();
  // Both come with an error code, which says more.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);

  sigset_t awaited;
  sigemptyset(&awaited);
  sigaddset(&awaited, SIGTERM);
  if (options.is_private) {
    for (const int signal : {SIGINT, SIGHUP, SIGQUIT}) std::signal(signal, SIG_IGN);
  } else {
    for (const int signal : {SIGINT, SIGHUP}) sigaddset(&awaited, signal);
  }
  pthread_sigmask(SIG_SETMASK, &awaited, nullptr);
  signals_ = signalfd(-1, &awaited, SFD_CLOEXEC);
  if (signals_ < 0) throw std::system_error(errno, std::generic_category(), "signalfd");
}

StopSignal::~StopSignal() {
  close(signals_);
}

std::string StopSignal::wait(const std::function<void()>& reload) {
  while (true) {
    std::array<pollfd, 2> sources{{{signals_, POLLIN, 0}, {parent_, POLLIN, 0}}};
    if (poll(sources.data(), sources.size(), -1) <= 0) continue;
    char ignored = 0;
    if (sources[1].revents != 0 && read(parent_, &ignored, 1) <= 0) return "the parent has gone";
    signalfd_siginfo signal{};
    if (sources[0].revents == 0 || read(signals_, &signal, sizeof signal) != sizeof signal) continue;
    if (signal.ssi_signo != SIGHUP) return signal.ssi_signo == SIGINT ? "SIGINT" : "SIGTERM";
    reload();
  }
}

void StopSignal::raise() {
  kill(getpid(), SIGTERM);
}

void announce(const Options& options, const std::string& addresses) {
  if (!options.address_file.empty()) {
    // Renamed into place, so that a reader never sees half of it.
    const std::string draft = options.address_file + ".new";
    if (!(std::ofstream(draft) << addresses << std::flush) ||
        std::rename(draft.c_str(), options.address_file.c_str()) != 0) {
      throw UsageError(
          fmt::format("--address-file: cannot write {}: {}", options.address_file, std::strerror(errno)));
    }
  }
  if (options.ready_fd) {
    [[maybe_unused]] const auto written = write(*options.ready_fd, addresses.data(), addresses.size());
    if (*options.ready_fd > STDERR_FILENO) close(*options.ready_fd);
  }
}

void exit_within(Seconds patience, int status) {
  exit_status = status;
  std::signal(SIGALRM, [](int) { _exit(exit_status); });
  alarm(static_cast<unsigned>(patience.count()));
}

}  // namespace lyap::server
