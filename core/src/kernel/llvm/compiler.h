#pragma once

#include <memory>

#include "kernel/program.h"

namespace lyap {

using MachineCode = void (*)(double* memory);

/// A program's body as machine code for this CPU. The code lives as long as `owner`.
struct CompiledProgram {
  MachineCode entry = nullptr;
  std::shared_ptr<void> owner;
};

/// Safe to call from several threads. `entry` is null where the system allows no code to be made.
CompiledProgram compile(const Program& program);

}  // namespace lyap
