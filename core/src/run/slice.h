#pragma once

#include <chrono>

#include "kernel/host.h"
#include "kernel/kernel.h"
#include "lyap/core/result.h"

namespace lyap {

/// Calls `work` until it returns true or `slice` is over, at least once, and books the CPU time.
template <class Work>
bool work_for(std::chrono::duration<double> slice, Timing& timing, const Work& work) {
  const FlushSubnormals flush;
  const double cpu_before = thread_cpu_seconds();
  const double compile_before = thread_compile_seconds();
  const auto start = std::chrono::steady_clock::now();
  bool is_done = work();
  while (!is_done && std::chrono::steady_clock::now() - start < slice) is_done = work();
  timing.cpu_seconds += thread_cpu_seconds() - cpu_before;
  timing.compile_seconds += thread_compile_seconds() - compile_before;
  return is_done;
}

}  // namespace lyap
