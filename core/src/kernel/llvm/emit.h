#pragma once

#include <string>

#include "kernel/program.h"

namespace llvm {
class Module;
}  // namespace llvm

namespace lyap {

/// Adds `void name(double* memory)`, which does the program's body, to a module.
void emit_program(const Program& program, const std::string& name, llvm::Module& module);

}  // namespace lyap
