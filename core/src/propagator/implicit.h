#pragma once

#include <memory>

#include "method/formulation.h"
#include "propagator/stepwise.h"
#include "system/field.h"

namespace lyap {

/// The standard method for a stiff flow, with Gram–Schmidt after every implicit step. `duration` is the
/// length of the whole run, or 0 if unknown. See `StiffShape` for `is_trial`.
std::unique_ptr<StepwisePropagator> implicit_propagator(const System& system, const Field& field,
                                                        const FrameShape& frame, double tolerance,
                                                        double duration, bool is_trial);

}  // namespace lyap
