#pragma once

#include <cstddef>
#include <span>

#include "kernel/program.h"

namespace lyap {

/// Runs instructions on slots of `width` lanes, with the same bits as their compiled form.
void interpret(std::span<const Instruction> instructions, std::size_t width, double* memory);

}  // namespace lyap
