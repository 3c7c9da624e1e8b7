#pragma once

#include <span>

#include "model/definition.h"
#include "run/plan.h"

namespace lyap {

inline constexpr double kFirstStepsPerTimeScale = 20;

/// A short time of the system's own at its initial point; 1 for a map.
double first_step(const Plan& plan, const ModelValues& values);

/// A fixed step at which the symplectic integrator is about as accurate as the tolerance asks, from the
/// steps that an adaptive integrator takes along the start of the orbit.
double symplectic_step(const Plan& plan, const ModelValues& values, std::span<const double> units);

/// `OrbitTraits::tangent_error` of a symplectic `step`, where `symplectic_step` gave `fitting_step`. The
/// standard method has none: its vectors take the exact derivative of one fixed map.
double symplectic_tangent_error(const Plan& plan, double step, double fitting_step);

}  // namespace lyap
