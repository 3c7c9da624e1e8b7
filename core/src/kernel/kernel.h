#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <mutex>

#include "kernel/llvm/compiler.h"
#include "kernel/program.h"

namespace lyap {

/// A program that is interpreted until it has run often enough to repay compiling, and from then on runs
/// as machine code. Both give the same bits, so the change cannot be seen in a result. Safe to share.
class Kernel {
 public:
  Kernel(Program program, bool may_compile);

  /// The process's one kernel for this program, from a cache of those most recently asked for.
  static std::shared_ptr<const Kernel> share(Program program, std::size_t compiled_operations);

  [[nodiscard]] const Program& program() const { return program_; }

  /// Writes the constants into a new memory, which is aligned and has `program().end` slots or more.
  void initialise(double* memory) const;
  /// After the parameters have changed.
  void set_up(double* memory) const;

  void operator()(double* memory) const {
    const MachineCode code = code_.load(std::memory_order_acquire);
    if (code != nullptr) [[likely]] {
      code(memory);
    } else {
      run_uncompiled(memory);
    }
  }

  /// Returns whether the kernel now runs as machine code.
  bool compile_now() const;

 private:
  void run_uncompiled(double* memory) const;

  Program program_;
  mutable std::atomic<MachineCode> code_ = nullptr;
  mutable std::atomic<std::int64_t> calls_before_compiling_;
  mutable std::once_flag compiled_;
  mutable std::shared_ptr<void> owner_;
};

/// The CPU time that this thread has used, in all and in compiling.
double thread_cpu_seconds();
double thread_compile_seconds();

}  // namespace lyap
