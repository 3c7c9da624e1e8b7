#pragma once

#include <cstddef>
#include <limits>

#include "propagator/scheme.h"

namespace lyap {

/// A larger kernel takes too long to compile, and no longer fits the processor's cache of instructions.
inline constexpr double kLargestFusedStep = 8000;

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

/// What a job has to do, as far as it bears on the choice of an integrator.
struct Workload {
  /// The time to cover, over all orbits, in units of the solution's own time scale. With ∞, compiling
  /// counts for nothing.
  double time_scales = std::numeric_limits<double>::infinity();
  /// The orbits that could run side by side, or 0.
  std::size_t lanes = 0;
};

/// Whether the recipe's kernel for orbits side by side is small enough to be worth having.
bool fits_lanes(const System& system, const Recipe& recipe, std::size_t lanes);

/// The recipe with the Taylor order that does the work soonest. If its integrator is Runge–Kutta, it stays so
/// unless Taylor's is sooner.
Recipe fastest_recipe(const System& system, Recipe recipe, const Workload& workload);

}  // namespace lyap
