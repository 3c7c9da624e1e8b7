#pragma once

#include <vector>

#include "model/definition.h"
#include "run/plan.h"

namespace lyap {

/// Units of the variables in which the frame of a continuous method turns evenly, as powers of two. Where
/// J_ij is far larger than J_ji, an orthonormal frame whips round twice a cycle, and needs short steps.
/// They come from the start of the orbit, and are all 1 where a trial there shows little gain.
std::vector<double> balanced_units(const Plan& plan, const ModelValues& values);

}  // namespace lyap
