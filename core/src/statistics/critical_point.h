#pragma once

#include "graph/evaluate.h"

namespace lyap {

struct System;

/// True when a map's determinant vanishes within rounding of the point. An orbit that converges on a critical
/// point may come to rest one digit beside it, where its exponent is ln ε and not −∞. `contraction` is the
/// recent mean of ln |det J|, which rules out most orbits at no cost.
bool is_superstable_to_rounding(const System& system, const Point& point, double contraction);

}  // namespace lyap
