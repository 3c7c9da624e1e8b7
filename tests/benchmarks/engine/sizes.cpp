#include <fmt/core.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <fcntl.h>
#include <chrono>
#include <cstdio>
#include <stdexcept>

#include "lyap/core/run.h"
#include "peers.h"
#include "sections.h"

namespace lyap::bench {
namespace {

void measure_size(const char* name, double size, std::uint32_t count, double time) {
  const double start = cpu_seconds();
  Run run(Model::builtin(name, {{{"N", size}}}), {.time = time, .count = count});
  while (run.progress().time == 0) run.advance({});
  const double started = cpu_seconds();
  while (!run.advance(std::chrono::seconds(1))) {
  }
  const Result result = run.result();
  const double stepping = cpu_seconds() - started - result.timing.compile_seconds;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  fmt::print("{:12}{:10}{:11}{:9.3f}{:10.3f}{:11.1f}{:8}\n", name, size, count, started - start,
             result.timing.compile_seconds,
             1e6 * stepping / static_cast<double>(result.effort.steps + result.effort.rejected_steps),
             usage.ru_maxrss / 1024);
}

void wait_for(pid_t child) {
  int status = 0;
  if (waitpid(child, &status, 0) != child || status != 0)
    throw std::runtime_error("a measured process failed");
}

/// In a process of its own, so that its peak memory is its own.
void measure_apart(const char* name, double size, std::uint32_t count, double time) {
  std::fflush(stdout);
  const pid_t child = fork();
  if (child == 0) {
    measure_size(name, size, count, time);
    std::fflush(stdout);
    _exit(0);
  }
  wait_for(child);
}

Outcome time_command(std::vector<std::string> words) {
  std::vector<char*> arguments;
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  for (const int stream : {STDOUT_FILENO, STDERR_FILENO})
    posix_spawn_file_actions_addopen(&actions, stream, "/dev/null", O_WRONLY, 0);
  const auto start = std::chrono::steady_clock::now();
  pid_t child = 0;
  const int error = posix_spawn(&child, arguments[0], &actions, nullptr, arguments.data(), environ);
  posix_spawn_file_actions_destroy(&actions);
  if (error != 0) throw std::runtime_error("cannot start " + words[0]);
  wait_for(child);
  return {.seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count()};
}

}  // namespace

void measure_scaling() {
  fmt::print("Large systems: seconds to the first step and in compiling, microseconds a step, peak MiB.\n");
  fmt::print("{:12}{:>10}{:>11}{:>9}{:>10}{:>11}{:>8}\n", "system", "variables", "exponents", "start",
             "compile", "step", "memory");
  for (const double size : {40, 400, 4000}) measure_apart("lorenz-96", size, 10, 100);
  measure_apart("kuramoto", 500, 50, 20);
}

void measure_cold_start(const std::string& folder) {
  unsetenv("LYAP_SERVER");
  const double cold =
      best_of(10, [&] { return time_command({folder + "/lyap", "run", "lorenz", "--time", "100"}); }).seconds;
  const double baseline =
      best_of(3, [] { return run_odeint(task_for(kProblems[0], kProblems[0].time)); }).seconds;
  fmt::print("A cold `lyap run lorenz --time 100` takes {:.3f} s: 1/{:.1f} of Odeint's Lorenz run.\n", cold,
             baseline / cold);
}

}  // namespace lyap::bench
