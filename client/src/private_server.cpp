#include "lyap/client/private_server.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <utility>
#include <vector>

#include "connection.h"

namespace lyap::client {
namespace {

/// The descriptors that lyapd is given.
constexpr int kReadyFd = 3;
constexpr int kParentFd = 4;

[[noreturn]] void fail(const std::string& cause) {
  throw UnavailableError("cannot start a private lyapd: " + cause);
}

class Pipe {
 public:
  Pipe() {
    if (pipe2(ends_.data(), O_CLOEXEC) != 0) fail(std::strerror(errno));
    // Out of the way of the child's numbers, so that placing one end cannot close another.
    for (int& end : ends_) close(std::exchange(end, fcntl(end, F_DUPFD_CLOEXEC, kParentFd + 1)));
  }
  Pipe(const Pipe&) = delete;
  Pipe& operator=(const Pipe&) = delete;
  ~Pipe() {
    close_reader();
    close_writer();
  }

  [[nodiscard]] int reader() const { return ends_[0]; }
  [[nodiscard]] int writer() const { return ends_[1]; }
  void close_reader() { close_end(ends_[0]); }
  void close_writer() { close_end(ends_[1]); }

 private:
  static void close_end(int& end) {
    if (end >= 0) close(std::exchange(end, -1));
  }

  std::array<int, 2> ends_{-1, -1};
};

/// A folder that only this user can enter.
class SocketFolder {
 public:
  SocketFolder() {
    const std::array<const char*, 3> parents{std::getenv("TMPDIR"), "/tmp", std::getenv("XDG_RUNTIME_DIR")};
    for (const char* parent : parents) {
      if (parent == nullptr || !can_hold_socket(parent)) continue;
      path_ = std::string(parent) + "/lyap-XXXXXX";
      if (mkdtemp(path_.data()) != nullptr) return;
    }
    fail(std::string("no temporary folder can hold its socket: ") + std::strerror(errno));
  }
  SocketFolder(const SocketFolder&) = delete;
  SocketFolder& operator=(const SocketFolder&) = delete;
  ~SocketFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] std::string address() const { return "unix:" + path_ + "/socket"; }

 private:
  /// A socket's path ends at 107 bytes, and gRPC reads it as a URI.
  static bool can_hold_socket(std::string_view folder) {
    const auto is_plain = [](unsigned char letter) {
      return std::isalnum(letter) || std::strchr("/._-", letter);
    };
    return folder.starts_with('/') && !folder.starts_with("//") && folder.size() > 1 && folder.size() <= 80 &&
           std::ranges::all_of(folder, is_plain);
  }

  std::string path_;
};

std::string default_program() {
  std::error_code ignored;
  const auto beside = std::filesystem::read_symlink("/proc/self/exe", ignored).replace_filename("lyapd");
  return beside.is_absolute() && access(beside.c_str(), X_OK) == 0 ? beside.string() : "lyapd";
}

}  // namespace

/// lyapd exits when `lifeline_` closes, which the kernel sees to even if this process is killed.
class PrivateServer::Process {
 public:
  Process(const PrivateServerOptions& options, const std::string& address) {
    std::vector<std::string> words{options.program.empty() ? default_program() : options.program, "--private",
                                   "--listen=" + address, "--ready-fd=" + std::to_string(kReadyFd),
                                   "--parent-fd=" + std::to_string(kParentFd)};
    if (options.threads) words.push_back("--threads=" + std::to_string(*options.threads));
    std::vector<char*> argv;
    for (std::string& word : words) argv.push_back(word.data());
    argv.push_back(nullptr);

    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);
    posix_spawn_file_actions_adddup2(&actions, ready_.writer(), kReadyFd);
    posix_spawn_file_actions_adddup2(&actions, lifeline_.reader(), kParentFd);
    // The terminal's signals would kill it before it has set them aside, and leave the socket's folder.
    posix_spawnattr_t attributes;
    posix_spawnattr_init(&attributes);
    sigset_t held;
    sigemptyset(&held);
    for (const int signal : {SIGHUP, SIGINT, SIGQUIT}) sigaddset(&held, signal);
    posix_spawnattr_setsigmask(&attributes, &held);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETSIGMASK);
    const int error = posix_spawnp(&id_, argv[0], &actions, &attributes, argv.data(), environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    if (error == ENOENT && options.program.empty()) {
      fail("there is none beside this program or on PATH. Install it, or name a server");
    }
    if (error != 0) fail(words[0] + ": " + std::strerror(error));
    ready_.close_writer();
    lifeline_.close_reader();
  }
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process() { end(); }

  void await_ready() {
    // All of the line is read: closing the pipe sooner would break it under the writer.
    for (char letter = 0; letter != '\n';) {
      if (TEMP_FAILURE_RETRY(read(ready_.reader(), &letter, 1)) == 1) continue;
      const int status = end();
      fail(WIFSIGNALED(status) ? std::string("it died: ") + strsignal(WTERMSIG(status))
                               : "it exited with status " + std::to_string(WEXITSTATUS(status)));
    }
    ready_.close_reader();
  }

 private:
  int end() {
    lifeline_.close_writer();
    int status = 0;
    if (id_ > 0) TEMP_FAILURE_RETRY(waitpid(id_, &status, 0));
    id_ = 0;
    return status;
  }

  Pipe ready_;
  Pipe lifeline_;
  pid_t id_ = 0;
};

PrivateServer::PrivateServer(const PrivateServerOptions& options) {
  // The connection outlives the socket's name, which goes at the end of this scope: a kill leaves no file
  // behind.
  const SocketFolder folder;
  process_ = std::make_unique<Process>(options, folder.address());
  // gRPC starts up here while lyapd does, but connects only afterwards: a failed try would mean a back-off.
  client_.emplace(Options{.address = folder.address(), .timeout = Seconds::max(), .reconnect_for = {}});
  client_->connection_->set_name("the private lyapd");
  process_->await_ready();
  if (!client_->connection_->connect({})) fail("it does not accept a connection");
}

PrivateServer::~PrivateServer() = default;

}  // namespace lyap::client
