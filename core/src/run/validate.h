#pragma once

#include "lyap/core/limits.h"
#include "lyap/core/settings.h"
#include "model/definition.h"

namespace lyap {

/// Throws InputError for a setting that is out of range or does not apply to the model.
void validate(const Settings& settings, const ModelDefinition& model, const Limits& limits);

}  // namespace lyap
