#pragma once

#include "method/rows.h"

namespace lyap {

struct Trigonometry {
  Row sines;
  Row cosines;
};

/// Exact to rounding a little beyond ±π, and no further. A library call would take as long as the rest of a
/// stage; a Taylor series calls only once a step, and has a recurrence for the true functions.
Trigonometry trigonometry_of(const Row& angles, bool for_series);

}  // namespace lyap
