#include <atomic>
#include <ctime>
#include <stdexcept>
#include <thread>

#include "lyap/core/run.h"
#include "peers.h"
#include "sections.h"

namespace lyap::bench {

double cpu_seconds() {
  return static_cast<double>(std::clock()) / CLOCKS_PER_SEC;
}

Task task_for(const Problem& problem, double time) {
  Task task{.problem = problem, .time = time};
  for (const NamedValue& variable : Model::builtin(problem.builtin).summary().variables)
    task.start.push_back(variable.value);
  return task;
}

Settings with_same_steps(const Model& model, const Settings& settings, double time) {
  Settings chosen = Sweep(model, settings, {}).settings();
  chosen.time = time;
  return chosen;
}

Outcome run_lyap(const Model& model, const Settings& settings) {
  const double start = cpu_seconds();
  const Result result = compute_spectrum(model, settings);
  if (result.status != Status::ok) throw std::runtime_error(result.failure);
  return {result.exponents, cpu_seconds() - start - result.timing.compile_seconds,
          result.timing.compile_seconds};
}

Outcome run_sweep(const Model& model, const Settings& settings, const Grid& grid, int threads) {
  const auto start = std::chrono::steady_clock::now();
  const Sweep sweep(model, settings, grid);
  std::atomic<std::uint64_t> next = 0;
  std::atomic<double> compile_seconds = 0;
  const auto work = [&] {
    for (std::uint64_t chunk = next++; chunk < sweep.chunk_count(); chunk = next++) {
      ChunkRun run = sweep.start(chunk);
      while (!run.advance(std::chrono::seconds(1))) {
      }
      compile_seconds += run.result().timing.compile_seconds;
    }
  };
  std::vector<std::thread> pool(threads);
  for (std::thread& thread : pool) thread = std::thread(work);
  for (std::thread& thread : pool) thread.join();
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start;
  return {.seconds = (elapsed.count() - compile_seconds) / static_cast<double>(sweep.point_count()),
          .compile_seconds = compile_seconds};
}

}  // namespace lyap::bench
