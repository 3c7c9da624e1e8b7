#pragma once

#include "integrator/step.h"

namespace lyap {

/// One attempt of the Dormand–Prince pair of order 8.
Step runge_kutta_step(const Ode& ode, const StepRequest& request);

}  // namespace lyap
