#pragma once

#include <span>

#include "lyap/core/result.h"
#include "run/plan.h"

namespace lyap {

/// Adds the warnings that concern the integration rather than the statistics, and leaves in `result.settings`
/// only what was used. `modes` are those at the end of the orbit.
void add_remarks(const Plan& plan, std::span<const double> modes, Result& result);

/// The frame of a continuous method follows the true flow's Jacobian along the symplectic orbit. With a long
/// step the two disagree, which splits a zero pair of exponents and so feigns chaos.
void remark_on_step(double step, double fitting_step, Result& result);

}  // namespace lyap
