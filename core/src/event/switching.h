#pragma once

#include <memory>

#include "event/surfaces.h"
#include "method/formulation.h"
#include "propagator/propagator.h"
#include "system/field.h"

namespace lyap {

/// Runs `smooth` one step at a time, ends a step on each switching surface that the orbit meets, and carries
/// the state and the frame across it. It takes the model's parameters, and adds the modes itself.
std::unique_ptr<Propagator> switching_propagator(std::unique_ptr<SmoothPropagator> smooth,
                                                 const System& system, const Field& field,
                                                 const Surfaces& surfaces, const FrameShape& frame,
                                                 double tolerance);

}  // namespace lyap
