#pragma once

#include "statistics/spectrum.h"

namespace lyap::statistics {

/// Shear makes a pair of zero exponents a Jordan block. An error ε in each step's tangent map splits that
/// into about ±√ε a step, which looks like weak chaos. Pairs that could be made so lose their signs here.
void allow_for_split_zeros(const Record& record, const OrbitTraits& traits, Spectrum& spectrum);

}  // namespace lyap::statistics
