#pragma once

#include <vector>

#include "system/system.h"

namespace lyap {

/// Splits the variables into coordinates and momenta, such that the rates of each kind depend only on the
/// other kind. True marks a momentum. Throws InputError, with the cause, where there is no such split.
std::vector<bool> separate(const System& system, const ModelDefinition& model);

}  // namespace lyap
