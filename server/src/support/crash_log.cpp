#include "support/crash_log.h"

#include <fcntl.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <fstream>
#include <iterator>
#include <system_error>

namespace lyap::server {
namespace {

constexpr std::array kFatalSignals{SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP};

std::atomic<int> log_file = -1;
std::array<struct sigaction, NSIG> earlier_actions;
thread_local const std::string* current_job = nullptr;

void on_fatal_signal(int signal) {
  if (current_job != nullptr) {
    char line_end = '\n';
    const std::array<iovec, 2> line{
        {{const_cast<char*>(current_job->data()), current_job->size()}, {&line_end, 1}}};
    [[maybe_unused]] const auto written = writev(log_file, line.data(), line.size());
  }
  sigaction(signal, &earlier_actions[signal], nullptr);
  raise(signal);
}

/// Lets the handler run after a stack overflow.
class SpareStack {
 public:
  SpareStack() {
    const stack_t stack{.ss_sp = memory_.data(), .ss_flags = 0, .ss_size = memory_.size()};
    sigaltstack(&stack, &earlier_);
  }
  ~SpareStack() { sigaltstack(&earlier_, nullptr); }

 private:
  std::vector<char> memory_ = std::vector<char>(std::size_t{64} << 10U);
  stack_t earlier_{};
};

}  // namespace

CrashLog::CrashLog(const std::string& path) : path_(path) {
  log_file = open(path.c_str(), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0600);
  if (log_file < 0) throw std::system_error(errno, std::generic_category(), "cannot open " + path);
  struct sigaction action{};
  action.sa_handler = on_fatal_signal;
  action.sa_flags = SA_ONSTACK;
  for (const int signal : kFatalSignals) sigaction(signal, &action, &earlier_actions[signal]);
}

CrashLog::~CrashLog() {
  for (const int signal : kFatalSignals) sigaction(signal, &earlier_actions[signal], nullptr);
  close(log_file.exchange(-1));
}

std::vector<std::string> CrashLog::culprits() const {
  std::ifstream file(path_);
  return {std::istream_iterator<std::string>(file), {}};
}

void CrashLog::clear() {
  if (ftruncate(log_file, 0) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot clear " + path_);
}

Blame::Blame(const std::string& job_id) {
  if (log_file >= 0) {
    thread_local const SpareStack stack;
  }
  current_job = &job_id;
}

Blame::~Blame() {
  current_job = nullptr;
}

}  // namespace lyap::server
