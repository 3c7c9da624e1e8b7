#pragma once

#include <memory>

#include "method/formulation.h"
#include "propagator/stepwise.h"
#include "system/field.h"

namespace lyap {

/// The standard method for a large flow, by Runge–Kutta steps, or a large map. Only the field and the
/// Jacobian's entries are compiled, so the code does not grow with the number of vectors, and a step costs
/// the Jacobian's non-zeros times the vectors.
std::unique_ptr<StepwisePropagator> blocked_propagator(const System& system, const Field& field,
                                                       const FrameShape& frame, double tolerance);

}  // namespace lyap
