#include "output/console.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstring>
#include <filesystem>
#include <mutex>
#include <utility>

#include "lyap/client/error.h"
#include "output/text.h"

namespace lyap::cli {
namespace {

using Clock = std::chrono::steady_clock;

constexpr std::chrono::milliseconds kRedrawInterval{100};
constexpr const char* kEraseLine = "\r\x1b[K";

bool can_redraw() {
  const char* terminal = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (terminal == nullptr || std::strcmp(terminal, "dumb") != 0);
}

struct Bar {
  std::mutex mutex;
  bool is_allowed = can_redraw();
  bool is_drawn = false;
  Clock::time_point next_draw = Clock::now() + kRedrawInterval;

  void erase() {
    if (std::exchange(is_drawn, false)) std::fputs(kEraseLine, stderr);
  }
};

Bar& bar() {
  static Bar the_bar;
  return the_bar;
}

std::size_t terminal_width() {
  winsize size{};
  return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 0 ? size.ws_col : 80;
}

bool is_in_background() {
  const pid_t foreground = tcgetpgrp(STDERR_FILENO);
  return foreground > 0 && foreground != getpgrp();
}

void write_all(std::FILE* file, std::string_view text, std::string_view name) {
  if (file != nullptr && std::fwrite(text.data(), 1, text.size(), file) == text.size() &&
      std::fflush(file) == 0)
    return;
  if (errno == EPIPE) throw ClosedPipe();
  throw OutputError(fmt::format("cannot write {}: {}", name, std::strerror(errno)));
}

}  // namespace

Destination::Destination(std::string path) : path_(std::move(path)) {
  std::error_code ignored;
  const auto folder = std::filesystem::absolute(path_, ignored).parent_path();
  if (std::filesystem::is_directory(path_, ignored)) {
    errno = EISDIR;
  } else if (access(path_.c_str(), W_OK) == 0 ||
             (errno == ENOENT && access(folder.c_str(), W_OK | X_OK) == 0)) {
    return;
  }
  throw client::InputError(fmt::format("cannot write {}: {}", path_, std::strerror(errno)));
}

void Destination::write(std::string_view text) {
  if (path_.empty()) return print(text);
  if (!file_) {
    if (std::FILE* opened = std::fopen(path_.c_str(), "wbe")) file_.reset(opened, std::fclose);
  }
  write_all(file_.get(), text, path_);
}

std::string extension_of(const std::string& path) {
  std::string extension = std::filesystem::path(path).extension();
  for (char& letter : extension) letter = static_cast<char>(std::tolower(static_cast<unsigned char>(letter)));
  return extension;
}

void print(std::string_view text) {
  static const bool is_terminal = isatty(STDOUT_FILENO) != 0;
  std::unique_lock lock(bar().mutex, std::defer_lock);
  if (is_terminal) {
    lock.lock();
    bar().erase();
  }
  write_all(stdout, text, "to standard output");
}

void tell(std::string_view message) {
  std::string text = "lyap: ";
  while (!message.empty()) {
    const std::size_t end = std::min(message.find('\n'), message.size());
    text += printable(message.substr(0, end)) + '\n';
    message.remove_prefix(std::min(end + 1, message.size()));
  }
  const std::lock_guard lock(bar().mutex);
  bar().erase();
  std::fputs(text.c_str(), stderr);
}

void show_progress(double fraction, std::string_view detail) {
  constexpr int kCells = 20;
  const std::lock_guard lock(bar().mutex);
  if (!bar().is_allowed || Clock::now() < bar().next_draw || is_in_background()) return;
  bar().next_draw = Clock::now() + kRedrawInterval;

  fraction = fraction > 0 ? std::min(fraction, 1.0) : 0;
  const std::string filled(static_cast<std::size_t>(fraction * kCells), '#');
  const std::string line =
      fmt::format("[{:.<{}}] {:3}%  {}", filled, kCells, static_cast<int>(fraction * 100), printable(detail));
  // A line that wrapped could not be erased.
  std::fputs(fmt::format("\r{:.{}}\x1b[K", line, terminal_width() - 1).c_str(), stderr);
  bar().is_drawn = true;
}

void clear_progress() {
  const std::lock_guard lock(bar().mutex);
  bar().erase();
}

void forbid_progress() {
  const std::lock_guard lock(bar().mutex);
  bar().is_allowed = false;
}

}  // namespace lyap::cli
