#pragma once

#include <vector>

#include "integrator/step.h"

namespace lyap {

inline constexpr std::size_t kYoshidaStages = 7;

/// One step of the proposed size by the composition of order 6, solution A, in Yoshida, "Construction of
/// higher order symplectic integrators". The rates of the momenta may depend on the other variables and the
/// time alone, and theirs on the momenta alone. Tangent vectors carried among the variables get the exact
/// derivative of the step, which is symplectic too.
Step yoshida_step(const Ode& ode, const StepRequest& request, const std::vector<bool>& is_momentum);

}  // namespace lyap
