#pragma once

#include <optional>

#include "kernel/function.h"
#include "system/system.h"

namespace lyap {

/// From the time and a proposed step, its one variable: the step that passes over no pulse of the forcing.
/// Nothing for a system that has no steep function of time alone.
std::optional<Function> step_clear_of_pulses(const System& system, const Limits& limits);

}  // namespace lyap
