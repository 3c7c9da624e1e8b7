#pragma once

#include <cstddef>

#include "integrator/step.h"

namespace lyap {

inline constexpr std::size_t kLowestTaylorOrder = 4;
inline constexpr std::size_t kHighestTaylorOrder = 30;

/// One step of the Taylor method, as long as its last coefficients allow. With `checks_defect` it is rejected
/// if the field at its end disagrees with the series.
Step taylor_step(const Ode& ode, const StepRequest& request, std::size_t order, bool checks_defect);

}  // namespace lyap
