#pragma once

#include <cstddef>

#include "propagator/scheme.h"

namespace lyap {

/// A forecast of one step, from the equations alone, so that the same job always gets the same choices.
struct StepCost {
  /// In its kernel, each on a vector of up to eight lanes.
  double operations = 0;
  /// Processor cycles.
  double cycles = 0;
};

/// Of a fused step by the recipe's integrator.
StepCost fused_cost(const System& system, const Recipe& recipe);
double blocked_cycles(const System& system, const FrameShape& frame);
double implicit_cycles(const System& system, const FrameShape& frame);

/// The Taylor order that covers the most time in a cycle.
std::size_t best_taylor_order(const System& system, Recipe recipe);

/// The length of a step relative to the solution's own time scale.
double relative_step(const Recipe& recipe);

}  // namespace lyap
